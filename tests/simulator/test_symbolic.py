"""Gates on symbolic wires give what they give on each value of those wires in turn."""

import itertools
import random

import numpy as np
import pytest

from cirq_ode.hamiltonian.masks import to_bits
from cirq_ode.simulator import run_on_basis_states
from cirq_ode.simulator.program import Program
from cirq_ode.simulator.reading import Spelling
from cirq_ode.simulator.symbolic import Machine, kernels, radians
from cirq_ode.simulator.wiring import DirtyAncillaError
from cirq_ode.tracing import Op, Routine

VARIABLES, WIDTH = 6, 10
WIRES = tuple(range(WIDTH))
CONTROLS = {Op.X: 0, Op.CX: 2, Op.CCX: 2, Op.CZ: 1, Op.Z: 0, Op.S: 0, Op.T_INVERSE: 0}


def random_routine(rng, depth):
    steps = []
    for _ in range(25):
        wires, op = rng.sample(WIRES, WIDTH), rng.choice(list(CONTROLS))
        if depth and rng.random() < 0.1:
            call = rng.choice([Op.CALL, Op.UNCALL])
            steps.append((call, tuple(wires), (), random_routine(rng, depth - 1)))
        steps.append((op, tuple(wires[: CONTROLS[op]]), (wires[-1],), None))
    return Routine(None, {"x": WIRES}, {}, lambda: steps)


@pytest.mark.parametrize("seed", range(8))
def test_the_mean_over_random_bits_is_that_of_every_value(seed):
    rng = random.Random(seed)
    routine, lanes = random_routine(rng, 2), [rng.randrange(16) for _ in range(70)]
    chances = [rng.random() for _ in range(VARIABLES)]
    machine = Machine(len(lanes), Program())
    machine.wires.update(enumerate(map(machine.variable, chances)))
    machine.load(WIRES[VARIABLES:], to_bits(lanes, WIDTH - VARIABLES))
    machine.run(routine.steps)
    phase, sign = machine.phase()
    ends = machine.table((machine.wires[wire], 1 << wire) for wire in WIRES)
    _, means, (ends, phases) = machine.average([ends, phase], sign)
    found, expected = np.zeros((2, len(lanes), 1 << WIDTH), complex)
    places = np.indices(ends.shape)[1], ends.astype(int)
    np.add.at(found, places, means * np.exp(1j * radians(phases)))

    cases = list(itertools.product(range(len(lanes)), range(1 << VARIABLES)))
    inputs = [lanes[lane] << VARIABLES | value for lane, value in cases]
    outputs, phases = run_on_basis_states(routine, {"x": inputs})
    odds = np.where(to_bits(inputs, VARIABLES), chances, 1 - np.array(chances)).prod(axis=1)
    np.add.at(expected, ([lane for lane, _ in cases], outputs["x"]), odds * phases)
    np.testing.assert_allclose(found, expected, atol=1e-13)


def test_a_long_sum_of_odds_keeps_its_last_digits():
    count, total = 1 << 18, np.zeros((1, 64))
    zeros, signs = np.zeros(count, np.int32), np.array([[0b10]], np.uint64)
    kernels.add_signed(total, zeros, signs, zeros, np.full(count, 0.1 / count))
    assert total[0, :2] == pytest.approx([0.1, -0.1], rel=3e-16, abs=0)


def test_an_ancilla_that_is_dirty_on_one_value_in_two_to_the_sixty_is_found():
    machine = Machine(1, Program())
    machine.wires.update((wire, machine.variable()) for wire in range(60))
    machine.run((Op.AND, (k, 59 + k if k > 1 else 0), (60 + k,), None) for k in range(1, 60))
    with pytest.raises(DirtyAncillaError):
        machine.run([(Op.FREE, (), (119,), None)])


def test_words_too_long_to_list_compare_as_strings_do():
    a, b, many = Spelling.of("a"), Spelling.of("b"), 10**15
    assert (a + b) * many + a == a + (b + a) * many
    assert (a + b) * many != (b + a) * many
    assert a * many + b + a != a * (many - 1) + b + a * 2
