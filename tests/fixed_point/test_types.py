"""The fixed-point bloqs under Qualtran's own types and classical simulator."""

import cmath
import math
import pickle
import random
from fractions import Fraction

import numpy as np
import pytest
import sympy
from qualtran import Adjoint, BloqBuilder, BloqError, QAny, QFxp, QInt, QUInt
from qualtran.bloqs.bookkeeping import Cast
from qualtran.bloqs.rotations import PhaseGradientState
from qualtran.resource_counting import QubitCount, get_cost_value

from cirq_ode import count
from cirq_ode.bloqs import (
    AddIntoGradient,
    ApplyPhase,
    Divide,
    Format,
    MultiplyAccumulate,
    MultiplyByConstant,
    PreparePhaseGradient,
    SinCos,
    SquareRoot,
    TwoPhases,
)
from cirq_ode.simulator import run_on_basis_states
from cirq_ode.tracing.dtypes import RawFxp

SMALL, WIDE = QFxp(4, 2, True), QFxp(10, 5, True)


def dtypes(bloq):
    return {register.name: register.dtype for register in bloq.signature}


def test_a_qfxp_is_the_registers_type_and_takes_negative_values():
    product = MultiplyAccumulate(SMALL, SMALL, WIDE)
    assert dtypes(product) == {"a": SMALL, "b": SMALL, "total": WIDE}
    assert product.call_classically(a=-3, b=2, total=0) == (-3, 2, -12)
    assert product.adjoint().call_classically(a=-3, b=2, total=-12) == (-3, 2, 0)
    scaling = MultiplyByConstant(SMALL, Fraction(3, 2), WIDE)
    assert scaling.call_classically(a=-3, total=1) == (-3, -35)
    with pytest.raises(ValueError, match="Too-large"):
        product.call_classically(a=13, b=2, total=0)


def test_a_format_keeps_its_values_as_bits():
    product = MultiplyAccumulate(Format(-2, 4), Format(-2, 4), Format(-5, 10))
    assert product.call_classically(a=13, b=2, total=0) == (13, 2, 1012)
    assert product.call_classically(a=-3, b=2, total=0) == (13, 2, 1012)
    total = dtypes(product)["total"]
    assert (total.bitsize, total.num_frac, total.signed) == (10, 5, True)
    assert total.float_from_fixed_width_int(1012) == -0.375 == Format(-5, 10).decode(-12)
    assert total.to_fixed_width_int(-0.375) == 1012
    assert pickle.loads(pickle.dumps(total)) == total != WIDE
    for value in (-9, 16):
        with pytest.raises(ValueError, match="classical value"):
            product.call_classically(a=value, b=2, total=0)


@pytest.mark.parametrize("lsb", [-9, -4, 3])
def test_a_formats_point_may_lie_outside_its_register(lsb):
    dtype = dtypes(MultiplyByConstant(Format(lsb, 4), Fraction(1), WIDE))["a"]
    assert dtype.float_from_fixed_width_int(13) == -3 * 2.0**lsb
    assert dtype.to_fixed_width_int(-3 * 2.0**lsb) == 13


def test_raw_values_round_as_qualtrans_do_at_any_width():
    for x in (-1.9, -0.3, 0.45, 1.7):
        assert RawFxp(4, 2, True).to_fixed_width_int(x) == SMALL.to_fixed_width_int(x) % 16
    assert RawFxp(70, 68, True).to_fixed_width_int(-0.5) == 2**70 - 2**67
    with pytest.raises(ValueError, match="cannot hold 2.0"):
        RawFxp(4, 2, True).to_fixed_width_int(2.0)


def test_an_adjoint_is_qualtrans_and_knows_its_width():
    bloq = SinCos(12)
    assert {bloq.adjoint(): 1}[Adjoint(bloq)] and bloq.adjoint().adjoint() == bloq
    assert bloq.adjoint().my_static_costs(QubitCount()) == count(Adjoint(bloq)).qubits
    small = SquareRoot(2)
    assert get_cost_value(small.adjoint(), QubitCount()) == count(small).qubits


def random_type(rng, least=1):
    bits = rng.randint(least, least + 4)
    signed = bits > 1 and rng.random() < 0.5
    return QFxp(bits, rng.randint(0, bits - signed), signed)


def value(dtype, content):
    return Fraction(dtype.from_bits(QUInt(dtype.bitsize).to_bits(content)), 2**dtype.num_frac)


@pytest.mark.parametrize("seed", range(30))
def test_products_of_signed_and_unsigned_types(seed):
    rng = random.Random(seed)
    a, b, total = random_type(rng), random_type(rng), random_type(rng, least=8)
    constant = Fraction(rng.uniform(-3, 3))
    for bloq in (MultiplyAccumulate(a, b, total), MultiplyByConstant(a, constant, total)):
        given = {k: [rng.getrandbits(n) for _ in range(50)] for k, n in bloq.registers.items()}
        out, _ = run_on_basis_states(bloq, given)
        assert set(out) == set(given) and out["a"] == given["a"] and dtypes(bloq)["a"] == a
        for k in range(50):
            factor = value(b, given["b"][k]) if "b" in given else constant
            added = value(total, out["total"][k]) - value(total, given["total"][k])
            gap = (added - factor * value(a, given["a"][k])) % 2**total.num_int
            assert min(gap, 2**total.num_int - gap) <= bloq.error


@pytest.mark.parametrize(
    "beta, real, imag", [(QFxp(6, 4, True), -9, 7), (QFxp(6, 6), 40, 35), (QFxp(1, 1), 1, 0)]
)
def test_two_phases_of_a_qfxp(beta, real, imag):
    bloq = TwoPhases(beta, 16)
    assert dtypes(bloq)["real"] == beta and dtypes(bloq)["angle"] == QFxp(16, 16)
    out, _ = run_on_basis_states(bloq, {"real": [real] * 2, "imag": [imag] * 2, "coin": [0, 1]})
    mean = sum(cmath.exp(1j * math.tau * angle / 2**16) for angle in out["angle"]) / 2
    assert abs(mean - complex(real, imag) / 2**beta.num_frac) <= bloq.error


def test_the_gradient_has_qualtrans_type():
    (theirs,) = dtypes(PhaseGradientState(6)).values()
    ours = [dtypes(bloq)["gradient"] for bloq in (AddIntoGradient(6), ApplyPhase(6))]
    assert {*ours, dtypes(PreparePhaseGradient(6, 1e-3))["state"]} == {theirs}


@pytest.mark.parametrize(
    "make", [QUInt, QInt, QAny, lambda n: QFxp(n, n), lambda n: QFxp(n, 0)], ids=range(5)
)
def test_whatever_connects_to_a_quint_still_connects(make):
    form = Format(-2, 4)
    for bloq in (
        *(MultiplyAccumulate(form, form, form), TwoPhases(form, 4), SinCos(4)),
        *(Divide(2, 3), SquareRoot(2), ApplyPhase(4), PreparePhaseGradient(4, 0.1)),
    ):
        bb = BloqBuilder()
        given = {r.name: bb.allocate(dtype=make(r.bitsize)) for r in bloq.signature.lefts()}
        for register, soq in zip(bloq.signature.rights(), bb.add_t(bloq, **given), strict=True):
            bb.free(bb.add(Cast(make(register.bitsize), QAny(register.bitsize)), reg=soq))
        assert bloq in bb.finalize().bloq_counts()


def test_a_cast_turns_bits_into_a_signed_value():
    division, bb = Divide(2, 4), BloqBuilder()
    given = {r.name: bb.add_register(r) for r in division.signature.lefts()}
    out = bb.add_d(division, **given)
    out["quotient"] = bb.add(Cast(RawFxp(4, 0, True), QInt(4)), reg=out["quotient"])
    assert bb.finalize(**out).on_classical_vals(numerator=-15, divisor=3)["quotient"] == -5
    assert division.call_classically(numerator=49, divisor=3)[2] == 11


def test_a_wrong_type_is_refused():
    with pytest.raises(TypeError, match="`b` must be a QFxp or a Format"):
        MultiplyAccumulate(SMALL, 4, WIDE)
    with pytest.raises(ValueError, match="`beta` needs a size in numbers"):
        TwoPhases(QFxp(sympy.Symbol("n"), 2), 8)
    bb = BloqBuilder()
    with pytest.raises(BloqError, match="not consistent"):
        a, total = bb.allocate(dtype=QFxp(4, 1, True)), bb.allocate(dtype=WIDE)
        bb.add(MultiplyByConstant(SMALL, Fraction(1), WIDE), a=a, total=total)


def test_raw_arrays_take_the_values_that_one_number_does():
    dtype = RawFxp(4, 2, True)
    assert dtype.to_bits_array([-3]).tolist() == [[1, 1, 0, 1]]
    grid = dtype.to_bits_array(np.array([[-8, 13], [0, 7]], np.int8))
    assert grid.tolist() == [[[1, 0, 0, 0], [1, 1, 0, 1]], [[0, 0, 0, 0], [0, 1, 1, 1]]]
    assert RawFxp(70, 68, True).to_bits_array(np.array([-1])).tolist() == [[1] * 70]
    dtype.assert_valid_classical_val_array([-3, 13])
    for value in (-9, 16):
        with pytest.raises(ValueError, match="classical value"):
            dtype.to_bits_array([value])
