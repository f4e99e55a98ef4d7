"""The random numbers: `plain` ones, `sobol` points in place of some, or a `refined` noise."""

from hpcnav.streams.plain import Purpose, StreamKey, Streams, fingerprint

__all__ = ["Purpose", "StreamKey", "Streams", "fingerprint"]
