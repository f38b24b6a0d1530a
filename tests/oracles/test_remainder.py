"""The remainder's gates, averaged over every draw, against the diagonal summed term by term."""

import itertools
import random
from collections import Counter
from fractions import Fraction

import attrs
import numpy as np
import pytest

from cirq_ode.maths.polynomials import Diagonal
from cirq_ode.oracles.diagonal.dyadic_tree import DyadicTree
from cirq_ode.oracles.diagonal.remainder import RemainderSign
from cirq_ode.simulator import run_on_basis_states
from cirq_ode.tracing.tally import and_count
from tests.classical import leaf_of, mean_sign, sign_of, telling_draw


def pairs(size, coupling):
    terms = [(1 << i | 1 << j, coupling(i, j)) for i, j in itertools.combinations(range(size), 2)]
    return Diagonal.from_floats(size, terms)


def scattered(seed, size, number):
    rng = random.Random(seed)
    masks = rng.sample(range(1, 2**size), number)
    return Diagonal.from_floats(size, [(mask, rng.gauss(0, 1) ** 3) for mask in masks])


DIAGONALS = {
    "one term": Diagonal.from_floats(2, [(3, -0.3)]),
    "fields": Diagonal.from_floats(5, [(1 << k, 0.7 - 0.33 * k) for k in range(5)]),
    "decaying": pairs(7, lambda i, j: (-1) ** i / (j - i + 0.1 * i) ** 3),
    "equal rows": pairs(9, lambda i, j: (1 + j / 17) * (-1) ** j),
    "equal columns": pairs(9, lambda i, j: 1 + i / 17),
    "equal distances": Diagonal.from_floats(
        12,
        [(1 << i | 1 << j, (-1) ** i / (j - i)) for i, j in itertools.combinations(range(12), 2)][
            1:
        ]
        + [(1 << 3, 0.7), (1 << 11, -0.9)],
    ),
    **{f"scattered {seed}": scattered(seed, 5, 4 + 9 * seed) for seed in range(3)},
}


def signs_from_gates(oracle, draws, states, active):
    given = {"draw": draws, "system": states, "active": [active] * len(draws)}
    out, phases = run_on_basis_states(oracle, given)
    assert out == given
    return phases


def leaves(tree):
    """A draw for each leaf, and how many draws reach it."""
    reached = [leaf_of(tree, draw) for draw in range(2**tree.bits)]
    return [(reached.index(leaf), number) for leaf, number in Counter(reached).items()]


@pytest.mark.parametrize("name", DIAGONALS)
def test_the_mean_sign_is_the_remainder(name):
    rest, rng = DIAGONALS[name], random.Random(0)
    tolerance = float(rest.spread) / 60
    oracles, _ = RemainderSign.options(rest, tolerance)
    assert any(oracle.grid.filled for oracle in oracles) == name.startswith("equal")
    if name == "equal distances":
        oracles = [oracle for oracle in oracles if oracle.grid.offsets]
    for oracle in [*oracles, oracles[0].within(oracles[0].weight * Fraction(4, 3), tolerance)]:
        assert oracle.error <= tolerance
        # One draw stands for all those that reach the same leaf.
        rows, columns = oracle.grid.rows, oracle.grid.columns
        low = rows.bits + columns.bits
        rest_of_draw = range(0, 2 ** oracle.registers["draw"], 2**low)
        cells = list(itertools.product(leaves(rows), leaves(columns)))
        draws = [r | c << rows.bits | u for (r, _), (c, _) in cells for u in rest_of_draw]
        odds = np.repeat([p * q for (_, p), (_, q) in cells], len(rest_of_draw))
        for state in (0, rng.getrandbits(rest.num_qubits)):
            signs = signs_from_gates(oracle, draws, [state] * len(draws), 1)
            mean = np.average(signs, weights=odds)
            assert abs(mean * oracle.weight - rest.value(state)) <= oracle.error + 1e-13
            assert mean == pytest.approx(mean_sign(oracle).value(state), abs=1e-13)


@pytest.mark.parametrize("tolerance", [1e-7, 1e-25])
@pytest.mark.parametrize("name", DIAGONALS)
def test_long_draws_give_the_classical_sign_and_none_when_idle(name, tolerance):
    rest, rng = DIAGONALS[name], random.Random(1)
    for oracle in RemainderSign.options(rest, tolerance)[0]:
        assert oracle.error <= tolerance
        draws = [telling_draw(oracle, rng) for _ in range(200)]
        states = [rng.getrandbits(rest.num_qubits) for _ in draws]
        expected = [sign_of(oracle, *pair) for pair in zip(draws, states, strict=True)]
        np.testing.assert_allclose(signs_from_gates(oracle, draws, states, 1), expected, atol=1e-12)
        np.testing.assert_allclose(signs_from_gates(oracle, draws, states, 0), 1, atol=1e-12)
        assert abs(and_count(oracle.routine) / 2 - oracle.cost) <= 8 + oracle.cost / 5


def test_a_remainder_within_the_tolerance_needs_no_gates():
    rest = attrs.evolve(DIAGONALS["fields"], unit=DIAGONALS["fields"].unit / 10**9)
    assert RemainderSign.options(rest, 1e-8) == ([], float(rest.spread / 2))


def test_a_dense_table_costs_far_less_than_its_terms():
    rng = random.Random(2)
    rest = pairs(80, lambda i, j: rng.uniform(-1e-3, 1e-3))
    assert min(oracle.cost for oracle in RemainderSign.options(rest, 1e-7)[0]) < len(rest.terms) / 3


@pytest.mark.parametrize("size", [1, 2, 5, 8, 33])
def test_a_tree_draws_each_leaf_at_least_half_as_often_as_its_share(size):
    weights = [random.Random(k).random() ** 4 for k in range(size)]
    tree = DyadicTree.covering(weights)
    seen = Counter(leaf_of(tree, draw) for draw in range(2**tree.bits))
    assert len(seen) == tree.size
    for leaf, depth in enumerate(tree.depths):
        assert (
            seen[leaf]
            == 2 ** (tree.bits - depth)
            > 0.47 * 2**tree.bits * weights[leaf] / sum(weights)
        )
