import errno
import os
import sys
from pathlib import Path
from types import SimpleNamespace

import pytest

from drive_data import BenchError, InputError
from drive_data.files import disk, shell_quoted


@pytest.fixture
def refusing(monkeypatch):
    """Windows, which refuses to replace a file that another program has open."""

    def refuse(times):
        replace, left = Path.replace, iter(range(times))

        def maybe(self, target):
            if next(left, None) is not None:
                raise PermissionError(errno.EACCES, "Access is denied")
            return replace(self, target)

        monkeypatch.setattr(Path, "replace", maybe)
        monkeypatch.setattr(disk.time, "sleep", lambda seconds: None)

    return refuse


def test_a_moments_refusal_is_waited_out(tmp_path, refusing):
    (path := tmp_path / "trip.csv").write_text("old")
    refusing(3)
    disk.write_atomically(path, "new")
    assert [file.read_text() for file in tmp_path.iterdir()] == ["new"]


def test_a_lasting_refusal_keeps_both_versions_and_says_where(tmp_path, refusing):
    (path := tmp_path / "trip.csv").write_text("old")
    refusing(1000)
    with pytest.raises(BenchError, match="Nothing is lost") as refusal:
        disk.write_atomically(path, "new")
    (kept,) = set(tmp_path.iterdir()) - {path}
    assert (path.read_text(), kept.read_text(), kept.name in str(refusal.value)) == ("old", "new", True)


def test_a_folder_in_the_way_leaves_nothing_behind(tmp_path):
    (path := tmp_path / "trip.csv").mkdir()
    with pytest.raises(InputError, match="Choose another path"):
        disk.write_atomically(path, "new")
    assert list(tmp_path.iterdir()) == [path]


@pytest.fixture
def synced(monkeypatch, tmp_path):
    """For each call of fsync, what was synced, and whether trip.csv had its name by then."""
    calls = []

    def fsync(descriptor):
        paths = [tmp_path, *tmp_path.rglob("*")]
        (path,) = (each for each in paths if os.path.samestat(each.stat(), os.fstat(descriptor)))
        calls.append((path if path.is_dir() else "file", any(tmp_path.rglob("trip.csv"))))

    monkeypatch.setattr(os, "fsync", fsync)
    return calls


def test_new_folders_and_the_new_name_are_synced(tmp_path, synced):
    disk.write_atomically(tmp_path / "runs/trip.csv", "new")
    assert synced == [(tmp_path, False), ("file", False), (tmp_path / "runs", True)]


def test_a_growing_files_name_is_synced_at_once(tmp_path, synced):
    disk.GrowingFile(tmp_path / "trip.csv").close()
    assert synced == [(tmp_path, True), ("file", True)]


@pytest.mark.parametrize("is_refused", [False, True])
def test_macos_is_told_to_empty_the_drives_cache(tmp_path, monkeypatch, synced, is_refused):
    asked = []

    def control(descriptor, command):
        asked.append(command)
        if is_refused:
            raise OSError(errno.ENOTSUP, "Operation not supported")

    monkeypatch.setattr(sys, "platform", "darwin")
    monkeypatch.setitem(sys.modules, "fcntl", SimpleNamespace(fcntl=control, F_FULLFSYNC=51))
    disk.write_atomically(tmp_path / "trip.csv", "new")
    assert (asked, len(synced)) == ([51, 51], 2 * is_refused)


def test_a_folder_that_cannot_be_opened_as_on_windows_is_no_error(tmp_path, monkeypatch):
    def refuse(path, flags):
        raise PermissionError(errno.EACCES, "Permission denied")

    monkeypatch.setattr(os, "open", refuse)
    disk.write_atomically(tmp_path / "trip.csv", "new")
    assert (tmp_path / "trip.csv").read_text() == "new"


@pytest.mark.parametrize(
    ("word", "on_windows", "elsewhere"),
    [
        (r"C:\logs\a.csv", r"C:\logs\a.csv", r"'C:\logs\a.csv'"),
        ("my car", '"my car"', "'my car'"),
        ("R&D(2)", '"R&D(2)"', "'R&D(2)'"),
        ("my car\\", '"my car\\\\"', "'my car\\'"),
        ('17" wheel', '"17"" wheel"', "'17\" wheel'"),
    ],
)
def test_a_word_is_quoted_for_the_systems_own_shell(monkeypatch, word, on_windows, elsewhere):
    for platform, expected in (("win32", on_windows), ("linux", elsewhere)):
        monkeypatch.setattr(sys, "platform", platform)
        assert shell_quoted(word) == expected
