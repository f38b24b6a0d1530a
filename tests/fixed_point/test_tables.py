"""Tabulated sums and prepared amplitudes, by their gates."""

import cmath
import math
import random

import numpy as np
import pytest

from cirq_ode.fixed_point.amplitudes import PrepareAmplitudes
from cirq_ode.fixed_point.phase import Kickback, PreparePhaseGradient
from cirq_ode.fixed_point.phase_tables import add_into_gradient, table_plan, tabulated
from cirq_ode.simulator import run_on_basis_states
from cirq_ode.simulator.state import SparseState
from cirq_ode.tracing import Builder, bit
from cirq_ode.tracing.tally import and_count


@pytest.mark.parametrize("seed", range(10))
def test_a_tabulated_phase_is_the_sum_of_its_angles(seed):
    rng = random.Random(seed)
    size, bits = rng.randint(1, 10), rng.choice([8, 30, 45])
    values = [rng.randint(-(2**bits), 2**bits) >> rng.randint(2, 8) for _ in range(size)]
    c = Builder()
    wires = c.name_wires(size)
    with c.recording() as tabulating:
        terms = tabulated(
            c, [(bit(wire), value) for wire, value in zip(wires, values, strict=True)]
        )
    add_into_gradient(c, terms, bits)
    c.undo(tabulating)
    routine = c.finish(None, {"x": wires}, {})
    out, phases = run_on_basis_states(routine, {"x": range(2**size)})
    sums = [sum(v for k, v in enumerate(values) if x >> k & 1) for x in range(2**size)]
    assert out["x"] == list(range(2**size))
    assert np.allclose(phases, [cmath.exp(1j * math.tau * s / 2**bits) for s in sums], 0, 1e-13)
    assert and_count(routine) / 2 <= table_plan(values)[0] + 2 * bits


@pytest.mark.parametrize("kickback", [Kickback(), Kickback(1e-9)])
@pytest.mark.parametrize("size", [1, 2, 5, 64, 100])
def test_amplitudes_of_either_sign_are_prepared(size, kickback):
    rng = random.Random(size)
    amplitudes = [1000, *(rng.randint(-1000, 1000) for _ in range(size - 1))]
    prepare = PrepareAmplitudes(tuple(amplitudes), 12, kickback)
    c, width = Builder(), prepare.registers["number"]
    number = c.name_wires(width)
    with c.recording() as making:
        gradient = c.call(PreparePhaseGradient(12, 0.0))["state"]
    c.call(prepare, number=number, **dict.fromkeys(prepare.routine.ambient, gradient))
    c.undo(making)
    state = SparseState(width)
    state.apply_routine(c.finish(None, {"number": number}, {}), range(width))
    miss = np.pad(amplitudes / np.linalg.norm(amplitudes), (0, 2**width - size)) + 0j
    miss[state.bits(range(width)) @ (1 << np.arange(width))] -= state.amplitudes
    assert prepare.error / 20 <= np.linalg.norm(miss) <= prepare.error + 1e-14
