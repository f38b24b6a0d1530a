"""The layers' gates together, against one rotation between the line and each time in turn."""

import math
from fractions import Fraction

import attrs
import numpy as np
import pytest
import scipy.linalg

from cirq_ode.fixed_point.phase import GRADIENT, Kickback, PreparePhaseGradient
from cirq_ode.methods.walk.engine.cascade import plan_cascade, tick_error
from cirq_ode.methods.walk.engine.packet import Packet
from cirq_ode.methods.walk.engine.tick import FindCoupled
from cirq_ode.simulator.state import SparseState
from cirq_ode.tracing import Builder

BITS = 5


def as_run(first, middle, exchange):
    """The cascade's matrix, over the line and then the rings."""
    c = Builder()
    time, ring, here = c.name_wires(BITS), c.name_wires(1), c.name_wires(1)
    with c.recording() as making:
        gradient = c.call(PreparePhaseGradient(40, 0.0))["state"]

    def call(layer, **wires):
        if width := len(layer.routine.shared.get(GRADIENT, ())):
            wires[GRADIENT] = gradient[-width:]
        c.call(layer, **wires)

    last = attrs.evolve(first, is_last=True)
    call(first, ring=ring, time=time)
    with c.recording() as finding:
        found = c.call(FindCoupled(0, BITS), here=here, time=time)
    call(exchange, still=found["apart"], qubits=ring)
    call(middle, still=found["still"], qubits=time)
    c.undo(finding)
    call(last, ring=ring, time=time)
    c.undo(making)
    routine = c.finish(None, {"all": time + ring + here}, {})
    # The line's time bits rest where the first layer takes them to zero.
    resting = np.ones(1)
    for angle in first.angles.rounded:
        turn = math.tau * float(angle / 2 + Fraction(1, 8))
        resting = np.kron([math.cos(turn), math.sin(turn)], resting)
    basis = scipy.linalg.block_diag(resting[:, None], np.eye(2**BITS))
    codes = np.arange(2 << BITS) | 2 << BITS
    columns = np.zeros(basis.shape, complex)
    for k, start in enumerate(basis.T):
        state = SparseState(BITS + 2)
        state.load(range(BITS + 2), codes[:, None] >> np.arange(BITS + 2) & 1, start)
        state.apply_routine(routine, range(BITS + 2))
        columns[state.bits(range(BITS + 1)) @ (1 << np.arange(BITS + 1)), k] = state.amplitudes
    return basis.T @ columns


@pytest.mark.parametrize("direct", [False, True])
@pytest.mark.parametrize("decay, tolerance", [(Fraction(3, 512), 1e-2), (Fraction(5, 16), 1e-4)])
def test_the_layers_are_the_cascade_within_their_bound(decay, tolerance, direct):
    packet = Packet(1, (), (Fraction(1),), decay, (), (1,), 0.0, 0.0)
    layers = plan_cascade(packet, BITS, 1, tolerance, Kickback(1e-9 if direct else None))
    passed = math.exp(-math.tau * decay)
    turn = np.array([[passed, -math.sqrt(1 - passed**2)], [math.sqrt(1 - passed**2), passed]])
    expected = np.eye(1 + 2**BITS)
    for j in range(1, 1 + 2**BITS):
        expected[[0, j]] = turn @ expected[[0, j]]
    bound = tick_error(*(layer.angles for layer in layers))
    assert bound / 5 < np.linalg.norm(as_run(*layers) - expected, 2) <= bound <= tolerance
