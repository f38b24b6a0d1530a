"""The bounds on the off-diagonal part's norm, against dense matrices."""

import itertools
import random

import numpy as np
import pytest

import cirq_ode
from cirq_ode import Arithmetic, Simplex, Taylor, models
from cirq_ode.maths.norms import norm_ratio, unsigned_ratio
from cirq_ode.series.truncated import TruncatedSeries, diagonal_phases
from tests.classical import amplitude_of
from tests.reference import exact_evolution, hamiltonian


def random_hopping(seed, size=6):
    """Spin and fermion pairs of every kind, with a few terms that are neither."""
    rng = random.Random(seed)
    terms = {}
    for i, j in rng.sample(list(itertools.combinations(range(size), 2)), rng.randint(1, 12)):
        between = rng.choice("ZZI" if seed % 2 else "Z") * (j - i - 1)
        for ends in rng.sample([("XX", "YY"), ("XY", "YX")], rng.randint(1, 2)):
            value = rng.uniform(-1, 1)
            for (a, b), factor in zip(ends, [1, rng.choice([1, 1, -1, -1, 0, 0.3])], strict=True):
                terms["I" * i + a + between + b + "I" * (size - j - 1)] = value * factor
    for _ in range(seed % 3):
        terms["X" + "".join(rng.choices("IXYZ", k=size - 1))] = rng.uniform(-1, 1)
    return hamiltonian(**terms)


def moves_of(h, method=None):
    return tuple((method or Simplex()).split(h)[1])


def true_ratios(h, moves):
    size = 2 ** len(h.qubits)
    signed, unsigned = np.zeros((size, size), complex), np.zeros((size, size))
    for move, state in itertools.product(moves, range(size)):
        entry = float(move.weight) * amplitude_of(move, state)
        signed[state ^ move.flip, state] += entry
        unsigned[state ^ move.flip, state] += abs(entry)
    np.testing.assert_allclose(signed, h.matrix(), atol=1e-12)
    total = float(sum(move.weight for move in moves))
    return np.linalg.norm(signed, 2) / total, np.linalg.norm(unsigned, 2) / total


@pytest.mark.parametrize("method", [Simplex(), Arithmetic(), Taylor()], ids=repr)
@pytest.mark.parametrize("seed", range(24))
def test_the_ratios_bound_the_norms(seed, method):
    h = random_hopping(seed)
    moves = moves_of(h, method)
    signed, unsigned = true_ratios(h, moves)
    assert signed - 1e-12 <= norm_ratio(moves) <= unsigned_ratio(moves) <= 1
    assert unsigned - 1e-12 <= unsigned_ratio(moves)
    if seed % 6 == 0:
        assert norm_ratio(moves) <= signed + 1e-3


def test_a_long_chain_has_the_norm_of_free_fermions():
    moves = moves_of(models.heisenberg(1100))
    assert 2 / np.pi < norm_ratio(moves) < 2 / np.pi + 0.003
    assert unsigned_ratio(moves) == pytest.approx(0.75, abs=0.002)


def test_commuting_moves_gain_nothing():
    moves = moves_of(hamiltonian(XXI=1, IXX=0.5, XII=2))
    assert norm_ratio(moves) == unsigned_ratio(moves) == 1


@pytest.mark.parametrize("order", [1, 2, 3, 5])
def test_the_truncation_bound_holds_and_is_nearly_met(order):
    h = models.fermi_hubbard((2, 2), coulomb=0.5)
    op = cirq_ode.evolve(h, 0.08, method="simplex", order=order)
    series = cirq_ode.bloqs.parts(op)["U_C"].problem.series
    assert op.gate.plan.segments == 1 and norm_ratio(series.moves) < 0.51
    # One segment leaves out the terms that commute with H, which are only a phase on each sector.
    once = diagonal_phases(op.gate.bloq.design.steps.once.diagonal)
    error = np.linalg.norm(TruncatedSeries(series).matrix * once - exact_evolution(h, 0.08), 2)
    assert 0.85 * series.truncation_error < error <= series.truncation_error
