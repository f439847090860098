import errno
import os

import pytest

from derive.cli.output.files import digest
from derive.cli.output.folder import Folder
from tests.cli.running import contents, written

OLD = {"m.py": b"old\n", "reports/m/report.tex": b"old\n", "reports/m/parts/gone.tex": b"old\n"}
NEW = {"m.py": b"new\n", "reports/m/report.tex": b"new\n", "reports/m/a.csv": b"new\n"}


@pytest.fixture
def folder(tmp_path):
    folder = Folder(tmp_path / "out")
    build(folder, OLD)
    return folder


def build(folder, files):
    change = folder.change("m", files)
    assert not change.in_the_way
    folder.apply([change])
    return change


def visible(folder):
    return {path: data for path, data in contents(folder.path).items() if path[0] != "."}


def test_stale_files_go_and_a_users_files_stay(folder):
    written(folder.path, "reports/m/notes.txt", "mine")
    build(folder, NEW)
    assert visible(folder) == {**NEW, "reports/m/notes.txt": b"mine"}
    assert not (folder.path / "reports/m/parts").exists()
    build(folder, {})
    assert contents(folder.path) == {"reports/m/notes.txt": b"mine"}


def test_an_unchanged_file_is_not_touched(folder):
    before = (folder.path / "m.py").stat()
    build(folder, {**NEW, "m.py": OLD["m.py"]})
    assert os.path.samestat(before, (folder.path / "m.py").stat())


@pytest.mark.parametrize(
    ("path", "said"), [("m.py", "was edited"), ("reports/m/a.csv", "was not written by")]
)
def test_edited_and_foreign_files_are_in_the_way(folder, path, said):
    file = written(folder.path, path, "mine")
    (fault,) = folder.change("m", NEW).in_the_way
    assert fault.file == str(file) and said in fault.message


def test_an_edited_file_is_not_removed(folder):
    file = written(folder.path, "reports/m/parts/gone.tex", "mine")
    assert [fault.file for fault in build(folder, NEW).left] == [str(file)]
    assert file.read_text() == "mine"


@pytest.mark.parametrize("path", ["m.py", "reports", "reports/m", ".derive"])
def test_links_are_never_followed(folder, tmp_path, path):
    (folder.path / path).rename(tmp_path / "elsewhere")
    (folder.path / path).symlink_to(tmp_path / "elsewhere")
    assert str(folder.path / path) in [fault.file for fault in folder.change("m", NEW).in_the_way]
    assert not any(gone.startswith(path) for gone in folder.change("m", {}).remove)


def test_a_folder_where_a_file_goes_and_the_reverse(tmp_path):
    (tmp_path / "m.py").mkdir()
    written(tmp_path, "reports", "mine")
    faults = Folder(tmp_path).change("m", NEW).in_the_way
    assert [fault.file for fault in faults] == [str(tmp_path / "m.py"), str(tmp_path / "reports")]


@pytest.mark.parametrize("path", ["../mine", "reports/m/../../../mine", "other.py"])
def test_no_path_leads_out_of_the_models_output(folder, path):
    file = written(folder.path, path, "mine")
    with (folder.path / ".derive/m.sha256").open("a") as listing:
        listing.write(f"{digest(b'mine')}  {path}\n")
    assert folder.change("m", {path: b"new"}).in_the_way
    build(folder, NEW)
    assert file.read_text() == "mine"


def test_windows_line_endings_are_no_edit(folder):
    for path, content in contents(folder.path).items():
        (folder.path / path).write_bytes(content.replace(b"\n", b"\r\n"))
    assert not folder.differs(folder.change("m", OLD))
    build(folder, NEW)
    assert visible(folder) == NEW


def failing_after(count, real, error):
    calls = iter(range(count))

    def call(*arguments):
        if next(calls, None) is None:
            raise error
        return real(*arguments)

    return call


@pytest.mark.parametrize("count", range(5))
def test_a_full_disk_changes_nothing(folder, monkeypatch, count):
    before = contents(folder.path)
    full = OSError(errno.ENOSPC, "No space left on device")
    monkeypatch.setattr(os, "fsync", failing_after(count, os.fsync, full))
    with pytest.raises(OSError, match="No space"):
        build(folder, NEW)
    assert contents(folder.path) == before


@pytest.mark.parametrize("count", range(5))
def test_after_an_interruption_each_file_is_whole_and_still_ours(folder, monkeypatch, count):
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(os, "replace", failing_after(count, os.replace, KeyboardInterrupt()))
        build(folder, NEW)
    assert all(data in (OLD.get(path), NEW.get(path)) for path, data in visible(folder).items())
    third = {"m.py": b"third", "reports/m/report.tex": b"third"}
    build(folder, third)
    assert visible(folder) == third and folder.is_whole("m")
