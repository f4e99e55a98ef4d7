import pytest

from hpcnav import InputError
from hpcnav.files import atomic, check_output


def test_a_failed_write_leaves_the_old_file_and_nothing_else(tmp_path):
    path = tmp_path / "out.csv"
    path.write_text("old")
    with pytest.raises(KeyboardInterrupt), atomic(path) as temporary:
        temporary.write_text("ne")
        raise KeyboardInterrupt
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]


@pytest.mark.parametrize(
    ("name", "overwrite", "message"),
    [
        ("mine.txt", False, "--overwrite"),
        (".", True, "is a folder"),
        ("mine.txt/out.csv", True, "cannot write"),
        ("/dev/null", True, "not an ordinary file"),
    ],
)
def test_outputs_that_are_refused(tmp_path, name, overwrite, message):
    (tmp_path / "mine.txt").write_text("kept")
    with pytest.raises(InputError, match=message):
        check_output(tmp_path / name, overwrite=overwrite)
    assert (tmp_path / "mine.txt").read_text() == "kept"


def test_a_replaced_file_keeps_its_mode(tmp_path):
    path = tmp_path / "out.csv"
    path.touch(0o600)
    with atomic(path) as temporary:
        temporary.write_text("new")
    assert (path.read_text(), path.stat().st_mode & 0o777) == ("new", 0o600)
