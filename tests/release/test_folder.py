import pytest

from mrpop.core.findings import InputError
from mrpop.release.folder import require_free, staged


def test_an_absent_or_empty_folder_is_free_and_is_left_alone(tmp_path):
    require_free(tmp_path)
    require_free(tmp_path / "new" / "release")
    assert not any(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("name", "problem"), [(".", "not empty"), ("file", "is a file"), ("file/release", "cannot be created")]
)
def test_anything_else_is_refused(tmp_path, name, problem):
    (tmp_path / "file").touch()
    with pytest.raises(InputError, match=problem):
        require_free(tmp_path / name)


def test_a_staged_folder_appears_only_when_finished(tmp_path):
    folder = tmp_path / "new" / "release"
    with staged(folder) as staging:
        (staging / "table").touch()
        assert not folder.exists()
    assert list(folder.parent.iterdir()) == [folder]
    assert (folder / "table").exists()
    assert folder.stat().st_mode == folder.parent.stat().st_mode


def test_an_interruption_leaves_nothing(tmp_path):
    with pytest.raises(KeyboardInterrupt), staged(tmp_path / "release") as staging:
        (staging / "table").touch()
        raise KeyboardInterrupt
    assert not any(tmp_path.iterdir())


def test_a_release_that_appeared_meanwhile_is_kept(tmp_path):
    folder = tmp_path / "release"
    with pytest.raises(InputError, match="never overwritten"), staged(folder), staged(folder) as quicker:
        (quicker / "table").touch()
    assert list(tmp_path.rglob("*")) == [folder, folder / "table"]
