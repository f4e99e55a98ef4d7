"""The random numbers: `plain` ones, `sobol` points in place of some, or a `refined` noise."""

from hpcnav.streams.plain import Array, Purpose, StreamKey, Streams, fingerprint

__all__ = ["Array", "Purpose", "StreamKey", "Streams", "fingerprint"]
