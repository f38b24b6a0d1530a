"""Narrowed bloqs, run gate by gate against plain arithmetic and the matrix's own energies."""

import cmath
import math
import random
from fractions import Fraction

import attrs
import numpy as np
import pytest

import cirq_ode
from cirq_ode import Walk, models
from cirq_ode.compiler.narrow import fitting
from cirq_ode.compiler.narrow.accumulate import Accumulate
from cirq_ode.compiler.narrow.fitting import Narrowed, fitted, width_of
from cirq_ode.fixed_point.bit_heap import add_bits
from cirq_ode.fixed_point.logic import Selections, one_hot
from cirq_ode.fixed_point.phase import Kickback, apply_phases
from cirq_ode.hamiltonian.masks import from_bits
from cirq_ode.maths.polynomials import Diagonal
from cirq_ode.oracles.diagonal.step import DiagonalStep
from cirq_ode.simulator import run_on_basis_states
from cirq_ode.tracing import ONE, ZERO, Op, Rotation, Routine, TracedBloq, bit
from cirq_ode.tracing.tally import and_count
from cirq_ode.verification.target import random_states
from tests.hops.blocks import assert_block_is_v


def with_stand_ins(routine: Routine) -> Routine:
    """The routine with a flip and a phase for each gate that branches.

    A schedule knows nothing of such a gate but its place and its qubits, so two routines that are
    the same with the stand-ins are the same without. Qubits that it borrows become inputs.
    """
    steps = []
    for step in routine.steps:
        op, _, targets, payload = step
        if op in (Op.H, Op.RY):
            steps.append((Op.X, (), targets, None))
            steps += [
                (Op.PHASE, (), (wire,), payload or Rotation(Fraction(1, 7), 0.0))
                for wire in targets
            ]
        elif op is not Op.BORROW:
            steps.append(step)
    return Routine(routine.bloq, routine.shared | routine.produced, {}, steps.copy, routine.ambient)


def difference(wide: Routine, narrow: Routine, samples: int, rng: random.Random) -> float:
    """How far two routines' phases differ on random basis states, or 2 if their registers do."""
    first, second = with_stand_ins(wide), with_stand_ins(narrow)
    states = np.random.default_rng(rng.getrandbits(32))
    inputs = {
        name: from_bits(random_states(samples, len(wires), states))
        for name, wires in first.shared.items()
        if not first.ambient.get(name)
    }
    (out, phases), (same, others) = (run_on_basis_states(x, inputs) for x in (first, second))
    return float(np.abs(phases - others).max()) if out == same else 2.0


@pytest.mark.parametrize("from_zero", [False, True])
@pytest.mark.parametrize("seed", range(12))
def test_a_sum_in_place_is_the_sum(seed, from_zero):
    rng = random.Random(seed)
    width = rng.randint(1, 7)
    digits = tuple(
        (bit(*rng.sample(range(-1, 5), rng.randint(0, 3))), rng.randrange(width))
        for _ in range(rng.randint(1, 14))
    )
    totals = [0 if from_zero else rng.getrandbits(width) for _ in range(32)]
    bloq = Accumulate(digits, 5, width, from_zero)
    out, _ = run_on_basis_states(bloq, {"bits": range(32), "total": totals})
    for bits, total in enumerate(totals):
        total += sum(sum(k < 0 or bits >> k & 1 for k in x) % 2 << place for x, place in digits)
        assert (out["bits"][bits], out["total"][bits]) == (bits, total % (1 << width))
    assert and_count(bloq.routine) <= 2 * (len(digits) + width)


@attrs.frozen
class Gathering(TracedBloq):
    """Phases the indexed qubit and the count of those below it, and then flips that qubit."""

    size: int

    @property
    def registers(self):
        return {"active": 1, "index": (self.size - 1).bit_length(), "system": self.size}

    def trace(self, c, active, index, system):
        with c.recording() as choosing:
            hot = one_hot(c, [*map(bit, index)], self.size, bit(*active))
        with c.recording() as summing:
            hops, own = Selections(c, hot, bit(*active)), ZERO
            for wire, qubit in zip(hot, system, strict=True):
                own ^= c.and_(bit(wire), bit(qubit))
            below = [
                (c.and_(hops.any_in(hops.everything >> k + 1 << k + 1), bit(qubit)), -1)
                for k, qubit in enumerate(system)
            ]
            count, own = add_bits(c, [*below, (ONE, 64)], 7), bit(*c.store([own]))
        terms = [(digit, Fraction(37 << k, 1024)) for k, digit in enumerate(count)]
        apply_phases(c, [*terms, (own, Fraction(5, 64))], 10, Kickback())
        c.undo(summing)
        for wire, qubit in zip(hot, system, strict=True):
            c.xor(bit(wire), qubit)
        c.undo(choosing)


@pytest.mark.parametrize("size, spare", [(45, 0), (45, 70), (45, 130), (64, 60)])
def test_a_narrowed_bloq_does_what_its_equation_says(size, spare):
    wide, rng = Gathering(size).routine, random.Random(size)
    narrow = fitted(wide, len(wide.shared_wires) + spare)
    assert width_of(narrow) <= len(wide.shared_wires) + max(spare, 55) < width_of(wide)
    index = [*range(size), *range(size)]
    states, active = [rng.getrandbits(size) for _ in index], [k % 7 > 0 for k in range(2 * size)]
    out, phases = run_on_basis_states(narrow, {"active": active, "index": index, "system": states})
    for k, (on, i, z) in enumerate(zip(active, index, states, strict=True)):
        turns = 37 * (64 - on * (z % (1 << i)).bit_count()) / 1024 + on * (z >> i & 1) * 5 / 64
        assert out["system"][k] == z ^ on << i
        assert abs(phases[k] - cmath.exp(1j * math.tau * turns)) < 1e-12
    # That includes an index past the last qubit.
    assert difference(wide, narrow, 300, rng) < 1e-12


def test_more_qubits_buy_fewer_ands():
    wide = Gathering(64).routine
    widths = np.linspace(width_of(fitted(wide, 0)), width_of(wide), 6).astype(int).tolist()
    ands = [and_count(fitted(wide, width)) for width in widths]
    assert ands == sorted(ands, reverse=True) and len(set(ands)) > 3


HAMILTONIANS = {
    "Schwinger": models.schwinger(6),
    "Rydberg": models.rydberg(5),
    "Hubbard": models.fermi_hubbard((2, 1)),
}


@pytest.mark.parametrize("name", HAMILTONIANS)
def test_the_narrowest_hop_has_the_matrix_s_energies(name):
    # With a width given, no part of D0 is rounded into V.
    op = cirq_ode.evolve(HAMILTONIANS[name], 20, 1e-7, method=Walk(energy_bits=34))
    wide = op.gate.bloq.design.steps.round.tick.step.framed.hop
    narrow = Narrowed(wide, 0, rescheduled=True)
    assert width_of(narrow.routine) < width_of(wide.routine) / 2
    assert_block_is_v(narrow, op, 1e-6)


def test_a_counter_that_is_added_into_stays_in_place():
    h = models.schwinger(64)
    diagonal = Diagonal.from_floats(64, h.diagonal).scaled(Fraction(1, 7))
    wide = DiagonalStep.within(diagonal, 1e-6, Kickback(), False, 100).routine
    narrow, rng = fitted(wide, 0), random.Random(0)
    assert width_of(narrow) < width_of(wide) - 100
    states = [rng.getrandbits(64) for _ in range(50)]
    _, phases = run_on_basis_states(narrow, {"system": states})
    assert (
        np.abs(phases - [cmath.exp(-1j * math.tau * h.energy(z) / 7) for z in states]).max() < 1e-6
    )


@attrs.frozen
class Swapping(TracedBloq):
    """Undoes an And after the wires that it read have traded places."""

    registers = {"pair": 2, "flag": 1}

    def trace(self, c, pair, flag):
        with c.recording() as making:
            both = c.and_(*map(bit, pair))
        with c.recording() as choosing:
            differ = c.and_(bit(*flag), bit(*pair))
        c.xor(differ, *pair)
        c.undo(choosing)
        c.gate(Op.S, *both)
        c.undo(making)


def test_a_bloq_that_leans_on_an_invariant_keeps_its_gates():
    assert fitted(Swapping().routine, 0) is Swapping().routine


def test_verify_notices_a_wrong_schedule(monkeypatch):
    op = cirq_ode.evolve(models.schwinger(12), 3, 1e-5, max_qubits=330)
    assert cirq_ode.verify(op, samples=20).passed
    run = fitting.Emitter.run

    def with_a_stray_sign(self):
        run(self)
        self._c.gate(Op.Z, 0)

    monkeypatch.setattr(fitting.Emitter, "run", with_a_stray_sign)
    op = cirq_ode.evolve(models.schwinger(12), 3, 1e-5, max_qubits=329)
    assert not cirq_ode.verify(op, samples=20).passed
