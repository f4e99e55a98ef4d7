"""Results on disk: immutable parts, and the archive that is merged from them.

Each module imports only from the lines below its own.

    compacting  replaces many parts by a few, while a long sweep runs
    merging     makes the archive from the parts and the earlier archive
    saving      gathers finished tiles into parts
    unpacking   turns an earlier archive back into rows, to be extended
    survey      finds out what an output holds for a job
    sizes       counts the bytes of an archive and its parts
    jobs/       which job an output belongs to, and when another may extend or overwrite it
    output      the names in OUT.h5.parts, and the changes that must be safe in a race
    archive/    the HDF5 file: how it is laid out, written and opened
    rows/       results as one row for each point: in parts on disk, and folded in memory
    threads     shares the work of a merge among them
"""

from hpcnav.storage.archive.dataset import open_archive
from hpcnav.storage.archive.header import FORMAT_VERSION, Header, read_header

__all__ = ["FORMAT_VERSION", "Header", "open_archive", "read_header"]
