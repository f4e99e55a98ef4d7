"""Results on disk: immutable parts, and the archive that is assembled from them."""

from hpcnav.storage.dataset import open_archive
from hpcnav.storage.header import FORMAT_VERSION, Header, read_header

__all__ = ["FORMAT_VERSION", "Header", "open_archive", "read_header"]
