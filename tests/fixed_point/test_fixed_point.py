import cmath
import math
import random
from fractions import Fraction

import pytest

from cirq_ode.fixed_point import (
    Divide,
    Format,
    MultiplyAccumulate,
    MultiplyByConstant,
    SinCos,
    SquareRoot,
    TwoPhases,
)
from cirq_ode.simulator import run_on_basis_states


def contents(rng, width, number=200):
    """Random register contents, and the extremes."""
    edges = [0, 1, 2**width - 1, 2 ** (width - 1), 2 ** (width - 1) - 1]
    values = [rng.choice(edges) % 2**width for _ in range(40)]
    return values + [rng.getrandbits(width) for _ in range(number - 40)]


def random_format(rng):
    return Format(rng.randint(-12, 3), rng.randint(1, 12))


def wrapped_distance(total, content, expected):
    period = Fraction(2) ** (total.lsb + total.width)
    gap = (total.decode(content) - expected) % period
    return min(gap, period - gap)


@pytest.mark.parametrize("seed", range(40))
def test_multiply_accumulate(seed):
    rng = random.Random(seed)
    a, b = random_format(rng), random_format(rng)
    total = Format(a.lsb + b.lsb + rng.randint(-3, 14), rng.randint(6, 20))
    bloq = MultiplyAccumulate(a, b, total, subtract=seed % 2 == 1)
    given = {name: contents(rng, width) for name, width in bloq.registers.items()}
    out, _ = run_on_basis_states(bloq, given)
    assert (out["a"], out["b"]) == (given["a"], given["b"])
    for x, y, before, after in zip(*given.values(), out["total"], strict=True):
        expected = total.decode(before) + (-1) ** seed * a.decode(x) * b.decode(y)
        assert wrapped_distance(total, after, expected) <= bloq.error


@pytest.mark.parametrize("seed", range(30))
def test_multiply_by_constant(seed):
    rng = random.Random(seed)
    a = random_format(rng)
    total = Format(a.lsb + rng.randint(-8, 6), rng.randint(8, 20))
    bloq = MultiplyByConstant(a, Fraction(rng.uniform(-9, 9)), total)
    given = {name: contents(rng, width) for name, width in bloq.registers.items()}
    out, _ = run_on_basis_states(bloq, given)
    assert out["a"] == given["a"]
    for x, before, after in zip(*given.values(), out["total"], strict=True):
        expected = total.decode(before) + bloq.constant * a.decode(x)
        assert wrapped_distance(total, after, expected) <= bloq.error


def test_division_of_every_small_pair():
    pairs = [(n, d) for d in range(1, 8) for n in range(-16 * d, 16 * d + 1)]
    numerators, divisors = zip(*pairs, strict=True)
    out, _ = run_on_basis_states(Divide(3, 5), {"numerator": numerators, "divisor": divisors})
    for (n, d), quotient in zip(pairs, out["quotient"], strict=True):
        assert abs(Format(0, 5).decode(quotient) - Fraction(n, d)) <= 1


@pytest.mark.parametrize("bits", [1, 2, 5])
def test_square_root_of_every_radicand(bits):
    out, _ = run_on_basis_states(SquareRoot(bits), {"radicand": range(4**bits)})
    assert out["root"] == [math.isqrt(n) for n in range(4**bits)]


@pytest.mark.parametrize("bits, length", [(4, 1), (10, 1), (24, Fraction(1, 6)), (40, 1)])
def test_sin_cos(bits, length):
    bloq = SinCos(bits, Fraction(length))
    angles = contents(random.Random(bits), bits, 600) + [k << bits - 3 for k in range(8)]
    out, _ = run_on_basis_states(bloq, {"angle": angles})
    assert "junk" not in out
    decode = Format.unit_disc(bits).decode
    for angle, real, imag in zip(angles, out["real"], out["imag"], strict=True):
        expected = length * cmath.exp(2j * math.pi * angle / 2**bits)
        assert abs(complex(decode(real), decode(imag)) - expected) <= bloq.error
    assert bloq.error < 16 * bits * 2.0**-bits


@pytest.mark.parametrize("bits", [12, 20, 36])
def test_two_phases_average_to_beta(bits):
    rng = random.Random(bits)
    beta = Format.unit_disc(bits + 2)
    radii = [0, 1, 1.2, 1 - 2.0**-bits, 2.0**-bits, 1e-3] + [rng.random() for _ in range(20)]
    turns = [k / 8 for k in range(8)] + [rng.random() for _ in range(12)]
    points = [cmath.rect(radius, math.tau * turn) for radius in radii for turn in turns]
    given = {
        "real": [beta.encode(point.real) for point in points] * 2,
        "imag": [beta.encode(point.imag) for point in points] * 2,
        "coin": [0] * len(points) + [1] * len(points),
    }
    bloq = TwoPhases(beta, bits)
    out, _ = run_on_basis_states(bloq, given)
    phases = [cmath.exp(2j * math.pi * angle / 2**bits) for angle in out["angle"]]
    for k, point in enumerate(points):
        mean = (phases[k] + phases[k + len(points)]) / 2
        assert abs(mean - point / max(1, abs(point))) <= bloq.error
