"""The time grid's error bound, against the exact mean over the grid."""

import itertools
import random
from fractions import Fraction

import numpy as np
import pytest

from cirq_ode.fixed_point import Kickback
from cirq_ode.fixed_point.bit_heap import signed_width
from cirq_ode.fixed_point.time_phase import TimePhase, Tuning
from cirq_ode.methods.simplex.times import SortTimes
from cirq_ode.series.bounds import time_grid_error
from cirq_ode.simulator import run_on_basis_states
from tests.classical import divided_difference, sorted_times


def times_from_gates(widths):
    """Every content of the time registers, as the sorting gates leave it."""
    contents = range(2 ** sum(widths))
    given = {"times": contents, "active": [2 ** len(widths) - 1] * len(contents)}
    packed = np.array(run_on_basis_states(SortTimes(widths), given)[0]["times"])
    starts = itertools.accumulate(widths, initial=0)
    return np.array(
        [((packed >> s) % 2**w + 0.5) / 2**w for s, w in zip(starts, widths, strict=False)]
    )


@pytest.mark.parametrize(
    "widths", [(6,), (0, 0), (5, 5), (4, 4, 4), (3, 3, 3, 3), (6, 4), (5, 5, 3), (5, 4, 3, 2)]
)
@pytest.mark.parametrize("change", [0.01, 0.7, 6.0])
def test_the_grid_mean_is_within_the_bound(widths, change):
    times = times_from_gates(widths)
    bound = time_grid_error(len(widths), change, widths[-1], finer_early=len(set(widths)) > 1)
    worst = 0
    for changes in itertools.product([-change, 0, change], repeat=len(widths)):
        mean = np.exp(-1j * np.array(changes) @ times).mean()
        worst = max(worst, abs(mean - divided_difference([0, *itertools.accumulate(changes)])))
    assert bound / 60 < worst <= bound


def test_the_classical_sort_is_the_gates():
    widths = (4, 3, 3, 1)
    times = times_from_gates(widths)
    for k in range(2 ** sum(widths)):
        contents = [k % 16, k >> 4 & 7, k >> 7 & 7, k >> 10]
        assert sorted_times(contents, widths) == times[:, k].tolist()


@pytest.mark.parametrize("seed", range(60))
def test_time_phase(seed):
    rng = random.Random(seed)
    bound, time_bits = rng.choice([1, 2, 7, 8, 300]), rng.randint(0, 7)
    unit = rng.choice([Fraction(1, 2 ** rng.randint(0, 14)), Fraction(10 ** rng.uniform(-4, 2))])
    kickback = rng.choice([Kickback(), Kickback(1e-9)])
    tuning = Tuning.near(unit, rng.randint(1, 40)) if seed % 3 == 0 else None
    bloq = TimePhase(bound, unit, time_bits, rng.randint(2, 24), kickback, tuning)
    changes = [0] * 20 + [bound, -bound] * 20 + [rng.randint(-bound, bound) for _ in range(200)]
    times = [rng.getrandbits(time_bits) for _ in changes]
    out, phases = run_on_basis_states(bloq, {"change": changes, "time": times})
    assert out["change"] == [n % 2 ** signed_width(bound) for n in changes]
    turns = [
        unit * n * Fraction(2 * k + 1, 2 << time_bits) % 1
        for n, k in zip(changes, times, strict=True)
    ]
    errors = np.abs(phases - np.exp(-2j * np.pi * np.array(turns, float)))
    assert errors.max() <= bloq.error + 1e-14
    # A hop that does not happen must cost no error at all, however coarse its slot.
    assert errors[:20].max() < 1e-14
