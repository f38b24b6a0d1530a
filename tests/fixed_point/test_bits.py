import math
import random
from fractions import Fraction

import cirq
import numpy as np
import pytest

from cirq_ode.compiler import count, decompose
from cirq_ode.fixed_point import AddIntoGradient, ApplyPhase, Kickback, PreparePhaseGradient
from cirq_ode.fixed_point.bit_heap import add_bits, digit_count, signed_digits
from cirq_ode.fixed_point.logic import one_hot, parity, put_larger_first, sorting_network
from cirq_ode.fixed_point.phase import PrepareTunedGradient, apply_phases, rounding_error
from cirq_ode.simulator import run_on_basis_states
from cirq_ode.simulator.state import SparseState
from cirq_ode.simulator.wiring import DirtyAncillaError
from cirq_ode.tracing import ONE, ZERO, Builder, Op, adder, bit


def record(body, **widths):
    c = Builder()
    shared = {name: c.name_wires(width) for name, width in widths.items()}
    return c.finish(None, shared, body(c, **shared) or {})


def affine(wires, mask):
    """Bit 0 of the mask is the constant."""
    return parity(wires, mask >> 1) ^ (ONE if mask & 1 else ZERO)


def value_of(mask, state):
    return (mask & (2 * state + 1)).bit_count() & 1


def test_and_and_sign_of_every_pair_of_parities():
    pairs = [(a, b) for a in range(16) for b in range(16)]

    def body(c, x):
        return {"out": c.store([c.and_(affine(x, a), affine(x, b)) for a, b in pairs])}

    out, _ = run_on_basis_states(record(body, x=3), {"x": range(8)})
    assert out["x"] == list(range(8))
    for k, (a, b) in enumerate(pairs):
        expected = [value_of(a, x) & value_of(b, x) for x in range(8)]
        assert [word >> k & 1 for word in out["out"]] == expected
        sign = record(lambda c, x, a=a, b=b: c.negate_if(affine(x, a), affine(x, b)), x=3)
        _, phases = run_on_basis_states(sign, {"x": range(8)})
        np.testing.assert_allclose(phases, [(-1) ** value for value in expected], atol=1e-14)


def test_signed_digits():
    for value in range(-300, 300):
        digits = list(signed_digits(value))
        assert sum(digit << position for position, digit in digits) == value
        assert len(digits) == digit_count(value)


@pytest.mark.parametrize("seed", range(60))
def test_sum_of_weighted_parities(seed):
    rng = random.Random(seed)
    width, size = rng.randint(1, 9), rng.choice([2, 5, 200])
    terms = [(rng.getrandbits(5), rng.randint(-size, size)) for _ in range(rng.randint(0, 12))]

    def body(c, x):
        return {"sum": c.store(add_bits(c, [(affine(x, m), w) for m, w in terms], width))}

    out, _ = run_on_basis_states(record(body, x=4), {"x": range(16)})
    assert out["x"] == list(range(16))
    assert out["sum"] == [sum(w * value_of(m, x) for m, w in terms) % 2**width for x in range(16)]


@pytest.mark.parametrize("size", [1, 2, 5, 8])
def test_one_hot(size):
    def body(c, index, active):
        return {"hot": one_hot(c, [*map(bit, index)], size, bit(*active))}

    given = {"index": [*range(size)] * 2, "active": [1] * size + [0] * size}
    out, _ = run_on_basis_states(record(body, index=(size - 1).bit_length(), active=1), given)
    assert out["hot"] == [1 << k for k in range(size)] + [0] * size


@pytest.mark.parametrize("size", range(13))
def test_the_network_sorts_every_prefix(size):
    for length in range(size + 1):
        # A network that sorts all zeros and ones sorts anything.
        rows = np.arange(2**length) >> np.arange(length)[:, None] & 1
        for j, k in sorting_network(size):
            if k < length:
                rows[j], rows[k] = rows[j] | rows[k], rows[j] & rows[k]
        assert (rows[:-1] >= rows[1:]).all()


def test_two_registers_are_ordered_only_when_active():
    rows = [(k & 7, k >> 3 & 7, k >> 6) for k in range(128)]
    given = dict(zip(["a", "b", "on"], zip(*rows, strict=True), strict=True))
    routine = record(lambda c, a, b, on: put_larger_first(c, a, b, bit(*on)), a=3, b=3, on=1)
    out, _ = run_on_basis_states(routine, given)
    for (*values, active), *result in zip(rows, out["a"], out["b"], strict=True):
        assert result == (sorted(values, reverse=True) if active else values)


@pytest.mark.parametrize("kickback", [Kickback(), Kickback(1e-9)])
def test_u_ph_applies_the_positive_phase_under_its_control(kickback):
    given = {"angle": [*range(32)] * 2, "control": [1] * 32 + [0] * 32}
    _, phases = run_on_basis_states(ApplyPhase(5, kickback, controlled=True), given)
    expected = np.exp(1j * math.tau * np.multiply(*given.values()) / 32)
    np.testing.assert_allclose(phases, expected, atol=1e-14)


@pytest.mark.parametrize("kickback", [Kickback(), Kickback(1e-9)])
@pytest.mark.parametrize("num_terms", [3, 30])
def test_phases_of_parities(kickback, num_terms):
    rng = random.Random(num_terms)
    terms = [(rng.getrandbits(6), Fraction(rng.uniform(-2, 2))) for _ in range(num_terms)]

    def body(c, x):
        apply_phases(c, [(affine(x, mask), turns) for mask, turns in terms], 14, kickback)

    _, phases = run_on_basis_states(record(body, x=5), {"x": range(32)})
    turns = [float(sum(angle * value_of(m, x) for m, angle in terms)) for x in range(32)]
    error = np.abs(phases - np.exp(1j * math.tau * np.array(turns))).max()
    assert error <= rounding_error([float(angle) for _, angle in terms], 14)


def test_the_gradient_state_is_an_eigenstate_of_the_adder_in_a_dense_simulation():
    def gates(bloq, qubits):
        circuit = decompose(bloq, "toffoli")
        return circuit.transform_qubits(
            dict(zip(sorted(circuit.all_qubits()), qubits, strict=True))
        )

    qubits = cirq.LineQubit.range(11)
    prepare = gates(PreparePhaseGradient(4, 1e-9), qubits[4:8])
    circuit = cirq.Circuit(cirq.H.on_each(qubits[:4]), prepare, gates(AddIntoGradient(4), qubits))
    state = (circuit + prepare**-1).final_state_vector(
        qubit_order=qubits[4:] + qubits[:4], dtype=complex
    )
    _, folded = run_on_basis_states(AddIntoGradient(4), {"angle": range(16)})
    np.testing.assert_allclose(4 * state[:16], folded, atol=1e-12)
    assert count(AddIntoGradient(4)).t == 12


@pytest.mark.parametrize("fold", [True, False])
def test_a_tuned_gradient_multiplies_what_is_added_by_its_frequency(fold):
    def body(c, x):
        c.gate(Op.H, *x)
        with c.recording() as preparing:
            plain = c.call(PreparePhaseGradient(5, 1e-9))["state"]
            tuned = c.call(PrepareTunedGradient(5, 11, phase_bits=5), gradient=plain)["state"]
        c.call(adder(5), a=x, b=tuned)
        c.undo(preparing)

    state = SparseState(5, fold_gradients=fold)
    state.apply_routine(record(body, x=5), range(5))
    values = state.bits(range(5)) @ 2 ** np.arange(5)
    expected = np.exp(1j * math.tau * 11 * values / 32) / math.sqrt(32)
    np.testing.assert_allclose(state.amplitudes, expected, atol=1e-12)


@pytest.mark.parametrize("fault", ["and", "free"])
def test_a_dirty_ancilla_is_caught(fault):
    def body(c, x):
        with c.recording() as computing:
            c.and_(bit(x[0]), bit(x[1])) if fault == "and" else c.copy(x)
        c.gate(Op.X, x[0])
        c.undo(computing)

    with pytest.raises(DirtyAncillaError):
        run_on_basis_states(record(body, x=2), {"x": range(4)})
