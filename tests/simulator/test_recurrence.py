"""A bloq marked `recurs` must give what its gates give."""

from fractions import Fraction

import attrs
import numpy as np
import pytest

from cirq_ode.fixed_point.phase import GRADIENT, Kickback, PreparePhaseGradient, apply_phases
from cirq_ode.simulator import recurrence
from cirq_ode.simulator.basis import to_bits
from cirq_ode.simulator.state import SparseState
from cirq_ode.simulator.wiring import DirtyAncillaError
from cirq_ode.tracing import Op, Rotation, TracedBloq, bit

WIRES, OTHERS = 10, 5


@attrs.frozen
class Mixer(TracedBloq):
    """Layers, gradient phases and an And that stands across a layer. Wire 9 never changes."""

    registers = {"wires": WIRES}
    recurs: bool
    flaw: Op | None = None

    def trace(self, c, wires):
        c.gate(Op.S, *wires[:3])
        c.gate(Op.H, *wires[:5])
        terms = [(bit(wires[k], wires[k + 1]), Fraction(k + 1, 23)) for k in range(9)]
        apply_phases(c, terms, 7, Kickback())
        with c.recording() as computing:
            both = c.and_(bit(wires[0]), bit(wires[9]))
        c.rotate_y(wires[6], Rotation(Fraction(3, 7), 1e-3))
        c.gate(Op.H, wires[7], wires[8], wires[8], *wires[: self.flaw is Op.UNAND])
        c.gate(Op.X, wires[8])
        c.xor(both, wires[5])
        c.undo(computing)
        c.xor(bit(wires[6]), wires[8])
        if self.flaw is Op.RELEASE:
            leaky = c.alloc(1, Op.BORROW)
            c.rotate_y(*leaky, Rotation(Fraction(1, 50), 1e-3))
            c.add(Op.RELEASE, (), leaky)


@attrs.frozen
class Rounds(TracedBloq):
    registers = {"wires": WIRES, "others": OTHERS}
    mixer: Mixer

    def trace(self, c, wires, others):
        with c.recording() as preparing:
            gradient = c.call(PreparePhaseGradient(9, 1e-3))["state"]
        top = {GRADIENT: gradient[-len(self.mixer.routine.shared[GRADIENT]) :]}
        for turn in range(5):
            c.call(self.mixer, wires=wires, **top)
            c.gate(Op.T, wires[turn])
            c.add(Op.CZ, others[:1], wires[:1])
            c.gate(Op.X, others[turn], *wires[9:] * (turn == 3))
        op, controls, targets, payload = next(s for s in c.steps[::-1] if s[0] is Op.CALL)
        c.add(Op.UNCALL, controls, targets, payload)
        c.undo(preparing)


def run(mixer, sizes, max_branches=1 << 20):
    """The final vector and lost probability, from one random vector of each size."""
    rng = np.random.default_rng(0)
    starts = [k << WIRES | rng.choice(512, size, replace=False) for k, size in enumerate(sizes)]
    starts, qubits = np.concatenate(starts), range(WIRES + OTHERS)
    amplitudes = rng.normal(size=(len(starts), 2)) @ [1, 1j] / np.sqrt(2 * len(starts))
    state = SparseState(len(qubits), max_branches=max_branches)
    state.load(qubits, to_bits(starts, len(qubits)), amplitudes)
    state.apply_routine(Rounds(mixer).routine, qubits)
    assert not state.bits(range(len(qubits), state.pool.size)).any()
    final = np.zeros(1 << len(qubits), complex)
    final[state.bits(qubits) @ (1 << np.array(qubits))] = state.amplitudes
    return final, state.lost


@pytest.mark.parametrize("short", [0, 8, 256, 1024])
@pytest.mark.parametrize("sizes", [[1], [500, 3, 3, 20], [300, 400], [2] * 20])
def test_images_tapes_and_gates_agree(sizes, short, monkeypatch):
    monkeypatch.setattr(recurrence, "_SHORT", short)
    np.testing.assert_allclose(run(Mixer(True), sizes)[0], run(Mixer(False), sizes)[0], atol=1e-13)


def test_gates_run_again_only_on_new_inputs(monkeypatch):
    runs, original = [], recurrence.BenchState.run
    monkeypatch.setattr(recurrence.BenchState, "run", lambda s: runs.append(s) or original(s))
    run(Mixer(True), [512, 512])
    # One tape for the start, one once wire 9 has flipped, and one for the inverse.
    assert len(runs) == 3


def test_a_limit_that_only_the_shortcuts_pass_is_no_error():
    got, wanted = (run(Mixer(recurs), [1], max_branches=600)[0] for recurs in (True, False))
    np.testing.assert_allclose(got, wanted, atol=1e-13)


@pytest.mark.parametrize("sizes", [[2], [500]])
def test_dirt_and_leakage_still_show(sizes):
    with pytest.raises(DirtyAncillaError):
        run(Mixer(True, Op.UNAND), sizes)
    got, wanted = (run(Mixer(recurs, Op.RELEASE), sizes)[1] for recurs in (True, False))
    assert got == pytest.approx(wanted) and got > 0.001


@attrs.frozen
class ThereAndBack(TracedBloq):
    """The identity, by a way long enough to gather rounding."""

    registers = {"wires": 4}
    recurs = True

    def trace(self, c, wires):
        for turns in [Fraction(1, 401)] * 401:
            c.rotate_y(wires[0], Rotation(2 * turns, 1e-3))
        for wire in wires[1:]:
            c.rotate_y(wire, Rotation(Fraction(1, 10**15), 1e-3))


def test_rounding_makes_no_new_columns():
    state = SparseState(5)
    state.apply_step((Op.H, (), (4,), None))
    for _ in range(5):
        state.apply_routine(ThereAndBack().routine, range(4))
        assert state.amplitudes.tolist() == pytest.approx([0.5**0.5] * 2)
