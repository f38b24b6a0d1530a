import decimal
import functools
from fractions import Fraction

import numpy as np
import pytest

from cirq_ode.methods.trotter import defect
from cirq_ode.methods.trotter.formulas import FORMULAS, RESIDUAL, Formula


@pytest.fixture(autouse=True)
def sixty_digits():
    with decimal.localcontext(prec=60):
        yield


def precise(value):
    return decimal.Decimal(value.numerator) / value.denominator


def exponential(matrix):
    total = term = np.eye(3, dtype=int).astype(object)
    for k in range(1, 24):
        term = term @ matrix / k
        total = total + term
    return total


def observed_order(formula):
    """From two lengths of a step over three matrices that do not commute."""
    parts = np.random.default_rng(0).integers(-9, 10, (3, 3, 3)).astype(object)

    def error(length):
        evolved = functools.cache(lambda k, t: exponential(parts[k] * precise(t * length)))
        step = functools.reduce(np.matmul, (evolved(*e) for e in formula.exponentials(range(3))))
        return np.abs(step - exponential(parts.sum(axis=0) * precise(length))).max()

    return np.log2(float(error(Fraction(1, 1024)) / error(Fraction(1, 2048)))) - 1


def worst_residual(formula, order):
    series = defect.defect_series(formula, True, order - 1, precise)
    return max(np.abs(words).max() for words in series[1::2])


@pytest.mark.parametrize("name", FORMULAS)
def test_a_formula_has_its_order_on_matrices(name):
    assert observed_order(FORMULAS[name]) == pytest.approx(FORMULAS[name].order, abs=0.02)


@pytest.mark.parametrize("name", FORMULAS)
def test_the_order_conditions_hold_to_the_residual_that_the_bound_charges(name):
    assert worst_residual(FORMULAS[name], FORMULAS[name].order) <= RESIDUAL


def test_a_wrong_late_digit_is_seen():
    first, *middle, last = FORMULAS["blanes_moan6"].half
    slip = Fraction(1, 10**26)
    assert worst_residual(Formula(6, (first + slip, *middle, last - slip)), 6) > RESIDUAL


@pytest.mark.parametrize("layered", [False, True])
@pytest.mark.parametrize("name", ["aba1064", "morales8_short"])
def test_the_tables_cover_their_own_rounding(name, layered):
    words = defect.defect_series(FORMULAS[name], layered, 9, precise)[9].astype(float)
    table = defect.coefficients(FORMULAS[name], layered).exact[range(9), range(8, -1, -1)]
    true = defect.sum_by_letters(words, 9)
    assert (true <= table).all()
    np.testing.assert_allclose(table, true, rtol=1e-4, atol=1e-12)
