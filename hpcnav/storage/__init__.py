"""Results on disk: immutable parts, and the archive that is assembled from them.

Each module imports only from the lines below its own.

    folding     keeps the parts small
    merging     makes the archive from the parts and the earlier archive
    saver       gathers finished tiles into parts
    survey      reads what an output holds for a job
    sizes       counts the bytes of an archive and its parts
    jobs/       which job an output belongs to, and when another may extend or overwrite it
    folder      the names in OUT.h5.parts, and the changes that must be safe in a race
    archive/    the archive's variables and chunks, and how they are written
    dataset     opens an archive for xarray
    header      reads an archive's job and provenance
    rows/       results as one row for each point: in parts on disk, and folded in memory
"""

from hpcnav.storage.dataset import open_archive
from hpcnav.storage.header import FORMAT_VERSION, Header, read_header

__all__ = ["FORMAT_VERSION", "Header", "open_archive", "read_header"]
