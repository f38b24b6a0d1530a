import os
import stat

import pytest

from cirq_ode._support.output_files import atomic_write, check_writable, same_file


def test_a_failed_write_leaves_the_old_content_and_nothing_else(tmp_path):
    path = tmp_path / "out"
    path.write_text("old")
    with pytest.raises(RuntimeError), atomic_write(path) as file:
        file.write("new")
        raise RuntimeError
    assert [(p.name, p.read_text()) for p in tmp_path.iterdir()] == [("out", "old")]


def test_links_and_permissions_survive(tmp_path):
    path, link = tmp_path / "out", tmp_path / "link"
    path.touch(mode=0o600)
    link.symlink_to(path)
    with atomic_write(link) as file:
        file.write("new")
    assert link.is_symlink() and path.read_text() == "new"
    assert stat.S_IMODE(path.stat().st_mode) == 0o600
    assert same_file(link, path) and not same_file(link, tmp_path / "other")


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        (".", "directory"),
        ("new/", "directory"),
        ("pipe", "not a regular file"),
        ("missing/out", "No such file"),
        ("x" * 300, "too long"),
    ],
)
def test_what_cannot_be_written_is_refused(tmp_path, monkeypatch, name, cause):
    monkeypatch.chdir(tmp_path)
    os.mkfifo("pipe")
    with pytest.raises(OSError, match=cause):
        check_writable(name)
    assert os.listdir() == ["pipe"]
