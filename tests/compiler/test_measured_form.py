"""Undoing Ands by measurement: what holds for each record of outcomes, and what in the mean."""

import math
from fractions import Fraction

import attrs
import cirq
import numpy as np
import pytest

import cirq_ode
from cirq_ode.tracing import Op, Rotation, TracedBloq, bit
from tests.reference import exact_evolution, hamiltonian, random_state

SYSTEM = cirq.LineQubit.range(2)
STATE = random_state(0, 2)


def final_states(x, unitary=False):
    """For each record of n outcomes, the unnormalised state that it leaves, times 2^(n/2)."""
    operations = list(cirq_ode.stream(x, unitary=unitary))
    qubits = [*sorted({q for op in operations for q in op.qubits}.difference(SYSTEM)), *SYSTEM]
    # The first axis runs over the records, and its upper half had a one as the latest outcome.
    states = np.pad(STATE, (0, 2 ** len(qubits) - 4)).astype(complex).reshape(1, *[2] * len(qubits))
    for op in operations:
        axes = [1 + qubits.index(qubit) for qubit in op.qubits]
        if cirq.is_measurement(op):
            kept = [np.diag([1, 0]), np.diag([0, 1])]
            parts = [cirq.targeted_left_multiply(keep, states, axes) for keep in kept]
            states = math.sqrt(2) * np.concatenate(parts)
            continue
        resets = isinstance(op.gate, cirq.ResetChannel)
        matrix = cirq.unitary(cirq.X if resets else op.without_classical_controls())
        acted_on = states[len(states) // 2 :] if resets or op.classical_controls else states
        acted_on[:] = cirq.targeted_left_multiply(
            matrix.reshape([2, 2] * len(axes)), acted_on, axes
        )
    return states.reshape(len(states), -1)


def errors(states, wanted):
    return np.linalg.norm(states - np.pad(wanted, (0, states.shape[1] - 4)), axis=1)


def root_mean_square(values):
    return math.sqrt(np.mean(values**2))


def test_every_record_gives_the_unitary_form_while_no_leaky_qubit_is_reused():
    h = hamiltonian(XI=1, IX=0.7, ZZ=1)
    op = cirq_ode.evolve(h, 0.3, 0.1, method="lookup")
    measured, (unitary,) = final_states(op), final_states(op, unitary=True)
    assert len(measured) > 1 and np.linalg.norm(unitary[4:]) > 1e-4
    assert np.abs(measured - unitary).max() < 1e-12
    assert errors(measured, exact_evolution(h, 0.3) @ STATE).max() <= op.gate.plan.error_bound


@attrs.frozen
class AndsOnLeakyQubits(TracedBloq):
    """The identity, but for four ancillas that are released a little off zero and then reused."""

    registers = {"pair": 2}

    def trace(self, c, pair):
        leaky = c.alloc(4, Op.BORROW)
        for wire in leaky:
            c.rotate_y(wire, Rotation(Fraction(1, 300), 1e-3))
        c.add(Op.RELEASE, (), leaky)
        with c.recording() as computing:
            last = bit(pair[0])
            for _ in leaky:
                last = c.and_(last, bit(pair[1]))
        c.undo(computing)


def test_once_one_is_reused_the_bound_holds_in_the_mean_and_not_for_each_record():
    (leaked,) = errors(final_states(AndsOnLeakyQubits(), unitary=True), STATE)
    by_record = errors(final_states(AndsOnLeakyQubits()), STATE)
    assert len(by_record) == 16
    assert root_mean_square(by_record) == pytest.approx(leaked, rel=0.01)
    assert by_record.max() > 1.2 * leaked


def test_evolutions_that_share_ancillas_keep_their_bounds_in_the_mean():
    first, second = hamiltonian(XI=1, IX=0.7, XY=0.4, ZZ=1), hamiltonian(XI=1, IY=0.5, ZZ=0.3)
    ops = [cirq_ode.evolve(h, 0.3, 0.1, method="lookup") for h in (first, second)]
    wanted = exact_evolution(second, 0.3) @ exact_evolution(first, 0.3) @ STATE
    bound = sum(op.gate.plan.error_bound for op in ops)
    assert root_mean_square(errors(final_states(ops), wanted)) <= bound
