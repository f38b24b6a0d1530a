"""Each scheme's gates against divided differences in high precision."""

import math
import random
from fractions import Fraction

import pytest

import cirq_ode
from cirq_ode import Arithmetic
from cirq_ode.maths.budget import Declined
from cirq_ode.maths.exact import TWO_PI
from cirq_ode.methods.arithmetic.divided_difference import SAFE_ERROR, Energies
from cirq_ode.methods.arithmetic.method import SCHEMES
from cirq_ode.series.bounds import order_weights
from cirq_ode.simulator import run_on_basis_states
from tests.classical import divided_difference
from tests.reference import hamiltonian, opitz

ORDER = 4
TOLERANCE = 1e-7


def inputs_for(unit, step):
    return Energies(Fraction(unit), step, ORDER * step, tuple(order_weights(math.log(2), ORDER)))


def paths(step, rng):
    """Integer inputs x_1..x_q of every order: ties, near ties, extremes and random walks."""
    for q in range(ORDER + 1):
        walks = [[0] * q, [step] * q, [-step] * q, [step, -step, step, -step][:q]]
        walks += [[rng.choice([step, 1, 0, -1]) for _ in range(q)] for _ in range(6)]
        walks += [[rng.randint(-step, step) for _ in range(q)] for _ in range(10)]
        for walk in walks:
            yield [sum(walk[: j + 1]) for j in range(q)]


def check(name, inputs):
    scheme = SCHEMES[name].within(inputs, TOLERANCE)
    assert scheme.error <= TOLERANCE and max(scheme.errors) <= SAFE_ERROR
    rows = list(paths(inputs.step, random.Random(0)))
    width = inputs.width
    given = {
        "active": [2 ** len(row) - 1 for row in rows],
        "energies": [sum(x % 2**width << j * width for j, x in enumerate(row)) for row in rows],
    }
    out, _ = run_on_basis_states(scheme, given)
    assert (out["active"], out["energies"]) == tuple(given.values())
    decode = scheme.result.decode
    for row, real, imag in zip(rows, out["real"], out["imag"], strict=True):
        expected = divided_difference([inputs.unit * x for x in (0, *row)])
        assert abs(complex(decode(real), decode(imag)) - expected) <= scheme.errors[len(row)]


@pytest.mark.parametrize("name", SCHEMES)
@pytest.mark.parametrize("spread", [1e-6, 1e-2, 1, 10, 1e3, 1e6])
def test_spreads(name, spread):
    inputs = inputs_for(spread / (ORDER * 100), 100)
    if name == "series" and spread > 100:
        with pytest.raises(Declined, match="suits small x"):
            check(name, inputs)
    else:
        check(name, inputs)


@pytest.mark.parametrize("name", SCHEMES)
def test_zeros_of_e(name):
    # The paper's recursion takes the logarithm of e(0, 2 pi), which is zero.
    assert abs(divided_difference([0, TWO_PI])) < 1e-20
    check(name, inputs_for(TWO_PI / 2, 2))


@pytest.mark.parametrize("name", SCHEMES)
def test_near_ties_beside_a_wide_spread(name):
    check(name, inputs_for(2.0**-20, 2**20))


def test_the_pyramid_declines_gaps_that_cancel_too_many_bits():
    with pytest.raises(Declined, match="as close as 1.0e-40"):
        SCHEMES["pyramid"].within(inputs_for(1e-40, 4), TOLERANCE)


@pytest.mark.parametrize(
    "points", [[0], [0, 0, 0], [0, 1e-9, 2e-9, 5], [0, 3, -2, 3, 0.5], [0, 1e6, 1e6 + 1e-7]]
)
def test_the_classical_value_is_opitz(points):
    exact = [Fraction(x) for x in points]
    assert divided_difference(exact) == pytest.approx(opitz(exact), abs=1e-15)


def test_the_small_step_error_is_the_spread_squared_over_24():
    spread = 1e-3
    mean_phase = complex(math.cos(spread / 2), -math.sin(spread / 2))
    assert abs(divided_difference([0, spread]) - mean_phase) == pytest.approx(spread**2 / 24, 1e-5)


def leibniz(scale, order=None):
    h = hamiltonian(X=0.5, Z=scale)
    op = cirq_ode.evolve(h, 1, 1e-4, method=Arithmetic(divided_difference="leibniz"), order=order)
    return cirq_ode.bloqs.parts(op)["U_dd"]


def test_leibniz_depth_grows_with_the_logarithm_of_the_diagonal():
    assert leibniz(2.0**20).levels == leibniz(1.0).levels + 20


def test_a_leibniz_level_takes_a_cubic_number_of_products():
    from cirq_ode.methods.arithmetic.leibniz import DoubleTime
    from cirq_ode.tracing import Op

    for order in (2, 4, 8):
        steps = DoubleTime(order, 24, first_row_only=False).routine.steps
        assert sum(step[0] is Op.CALL for step in steps) == 4 * math.comb(order + 3, 3)


def test_auto_takes_the_cheapest_scheme_so_a_huge_diagonal_costs_little_more():
    def cost(scale, scheme):
        h = hamiltonian(XI=0.5, IX=0.5, ZZ=scale, ZI=scale / math.e)
        op = cirq_ode.evolve(h, 1, 1e-4, method=Arithmetic(divided_difference=scheme))
        return cirq_ode.bloqs.parts(op)["U_dd"].name, cirq_ode.compiler.counting.estimated_t(
            op.gate.bloq.routine
        )[0]

    assert cost(0.2, "auto") == min((cost(0.2, name) for name in SCHEMES), key=lambda c: c[1])
    large, huge = cost(1e2, "auto"), cost(1e8, "auto")
    assert huge[0] != "series" and huge[1] < 8 * large[1]
    with pytest.raises(ValueError, match="series: x spreads over"):
        cost(1e8, "series")
