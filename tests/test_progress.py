import contextlib

import pytest

from cirq_ode._support import progress
from cirq_ode._support.progress import task, tracked, watched_by


def test_an_unwatched_loop_is_left_alone():
    items = [1, 2]
    assert tracked(items, "items") is items
    with task("bytes") as advance:
        advance(3)


@pytest.mark.parametrize("size", [0, 7, 12_345])
@pytest.mark.parametrize("sized", [True, False])
def test_a_watcher_hears_of_every_item_and_of_the_end(size, sized):
    heard, advances = [], []

    @contextlib.contextmanager
    def watcher(label, total):
        heard.append((label, total))
        yield advances.append
        heard.append("end")

    with watched_by(watcher):
        assert list(tracked(range(size) if sized else iter(range(size)), "n")) == [*range(size)]
    assert heard == [("n", size if sized else None), "end"] and sum(advances) == size


@pytest.mark.parametrize(
    ("wanted", "patience", "drawn"), [(True, 0, True), (True, 60, False), (None, 0, False)]
)
def test_long_loops_are_drawn_if_asked(wanted, patience, drawn, capsys, monkeypatch):
    monkeypatch.setattr(progress, "_PATIENCE", patience)
    with progress.bars(wanted):
        assert sum(tracked(range(5), "terms")) == 10
    out, err = capsys.readouterr()
    assert not out and ("terms" in err) == drawn
