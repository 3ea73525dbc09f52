import pytest

from shiftbank.cli.files.atomic import replacing
from shiftbank.models.runtime.errors import InputError


def test_replaces_only_at_the_end_and_keeps_the_mode(tmp_path):
    path = tmp_path / "out.wav"
    path.write_text("old")
    path.chmod(0o640)
    mode = path.stat().st_mode
    with replacing(path) as temporary:
        temporary.write_text("new")
        assert (temporary.parent, temporary.suffix, path.read_text()) == (tmp_path, ".wav", "old")
    assert (path.read_text(), path.stat().st_mode) == ("new", mode)
    assert list(tmp_path.iterdir()) == [path]


@pytest.mark.parametrize(
    ("fault", "seen"), [(KeyboardInterrupt(), KeyboardInterrupt), (OSError(28, "full"), InputError)]
)
def test_a_failure_leaves_the_old_file_and_nothing_else(tmp_path, fault, seen):
    path = tmp_path / "out"
    path.write_text("old")
    with pytest.raises(seen), replacing(path) as temporary:
        temporary.write_text("half")
        raise fault
    assert path.read_text() == "old"
    assert list(tmp_path.iterdir()) == [path]


def test_makes_folders_and_writes_through_links(tmp_path):
    (tmp_path / "link").symlink_to(tmp_path / "a" / "b")
    with replacing(tmp_path / "link") as temporary:
        temporary.write_text("new")
    assert (tmp_path / "link").is_symlink()
    assert (tmp_path / "a" / "b").read_text() == "new"


def test_a_folder_is_refused(tmp_path):
    with pytest.raises(InputError, match="is a folder"), replacing(tmp_path):
        pass
