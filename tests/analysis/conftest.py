import pytest

from hpcnav_analysis import open_archive
from support.archives import archive


@pytest.fixture
def opened(tmp_path_factory):
    """Open one of the archives of `support.archives` by its kind."""
    return lambda kind: open_archive(archive(tmp_path_factory, kind))
