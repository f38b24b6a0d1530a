import os
import signal

import pytest

EXPORT = "export h.txt --time 0.1 --epsilon 0.1 --gateset none -o c.json"


@pytest.fixture
def set_handler():
    previous = {}
    yield lambda number, handler: previous.setdefault(number, signal.signal(number, handler))
    for number, handler in previous.items():
        signal.signal(number, handler)


def test_termination_leaves_no_draft(cli, monkeypatch, set_handler):
    def terminate(_):
        assert callable(signal.getsignal(signal.SIGTERM))
        signal.raise_signal(signal.SIGTERM)

    set_handler(signal.SIGTERM, signal.SIG_DFL)
    monkeypatch.setattr(os, "fsync", terminate)
    assert cli(EXPORT) == (143, "", "cirq-ode: Interrupted.\n")
    assert os.listdir() == ["h.txt"]
    assert signal.getsignal(signal.SIGTERM) == signal.SIG_DFL


def test_an_ignored_signal_stays_ignored(cli, monkeypatch, set_handler):
    set_handler(signal.SIGTERM, signal.SIG_IGN)
    monkeypatch.setattr(os, "fsync", lambda _: signal.raise_signal(signal.SIGTERM))
    assert cli(EXPORT).status == 0


def test_an_interrupt_that_compiled_code_disguises(cli, monkeypatch, set_handler):
    def kernel(_):
        try:
            signal.raise_signal(signal.SIGINT)
        except KeyboardInterrupt:
            raise SystemError("returned a result with an exception set") from None

    set_handler(signal.SIGINT, signal.default_int_handler)
    monkeypatch.setattr("cirq_ode.cli.verify.run", kernel)
    assert cli("verify h.txt --time 1") == (130, "", "cirq-ode: Interrupted.\n")
