import random
from collections import Counter
from fractions import Fraction

import pytest

from cirq_ode.oracles.choice.samplers import AliasTable, ScaledBits, random_bit_sampler
from cirq_ode.oracles.choice.select import SelectHop
from cirq_ode.simulator import run_on_basis_states
from tests.classical import contents_for


@pytest.mark.parametrize("size", [1, 2, 3, 7, 8, 21, 200])
@pytest.mark.parametrize("even", [True, False])
def test_every_draw_through_the_gates_gives_the_weights(size, even):
    rng = random.Random(size)
    weights = tuple(Fraction(1 if even else rng.random() ** 3) for _ in range(size))
    sampler, error = random_bit_sampler(weights, tolerance=size / 2**12)
    assert isinstance(sampler, ScaledBits if even or size == 1 else AliasTable)
    draws = range(2**sampler.bits)
    given = {"index": draws, "active": [1] * len(draws)}
    out, _ = run_on_basis_states(SelectHop(sampler, size), given)
    named = [(d, 1 << k) for k in range(size) for span in contents_for(sampler, k) for d in span]
    assert sorted(named) == list(enumerate(out["hop"]))
    seen = Counter(out["hop"])
    odds = [Fraction(seen[1 << k], len(draws)) for k in range(size)]
    distance = sum(abs(p - w / sum(weights)) for p, w in zip(odds, weights, strict=True))
    assert float(distance) <= error * (1 + 1e-12) and error <= size / 2**12
