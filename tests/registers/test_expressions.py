"""Expressions as operators: their algebra, their storage, their models and what they refuse."""

import itertools
import math
import pickle
import random

import cirq
import numpy as np
import pytest
import sympy
from openfermion import FermionOperator, get_sparse_operator

import cirq_ode
from cirq_ode import Expression, Register, evolve, models
from tests.registers.matrices import CASES, both, hermitian

Q = cirq.LineQubit.range(40)
X, Y = Register(Q[:3], -4), Register(Q[3:6], periodic=True)


@pytest.mark.parametrize("name", CASES)
def test_every_form_of_it_is_the_same_matrix(name, tmp_path):
    expression, matrix = CASES[name]()
    h = expression.to_hamiltonian()
    assert np.allclose(h.matrix(), matrix, rtol=0, atol=1e-12)
    assert np.allclose(
        cirq_ode.Hamiltonian(h.qubits, h.strings).matrix(), matrix, rtol=0, atol=1e-12
    )
    assert h.energy(5) == pytest.approx(matrix[5, 5].real)
    gate = cirq_ode.EvolutionGate(
        h.relabelled(cirq.NamedQubit.range(len(h.qubits), prefix="q")[::-1]), 1
    )
    assert gate == cirq_ode.EvolutionGate(expression, 1) and len({gate, gate**1}) == 1
    for value in (expression, h, gate):
        stored = cirq.read_json(json_text=cirq.to_json(value), resolvers=cirq_ode.JSON_RESOLVERS)
        assert stored == value == pickle.loads(pickle.dumps(value)) == eval(repr(value))
    cirq.to_json(expression, tmp_path / "h.json")
    assert cirq_ode.load(tmp_path / "h.json") == h


@pytest.mark.parametrize("seed", range(16))
def test_random_products_multiply_as_matrices_do(seed):
    def build(o):
        rng = random.Random(seed)
        shifts = [r.shift(rng.randrange(-5, 6)) for r in (o.x, o.y, o.z) for _ in range(2)]
        functions = [
            (o.x * o.y + o.z).apply(math.cos),
            o.y.apply(abs),
            o.x - o.y,
            o.Y[2],
            o.Z[5] * o.y,
        ]
        pool = [
            *shifts,
            *functions,
            o.x,
            o.z,
            o.X[0],
            o.Y[1],
            o.a[1],
            o.a[0].adjoint(),
            1j + o.Z[0],
        ]
        return sum(math.prod(rng.choices(pool, k=3)) for _ in range(3))

    expression, matrix = both(build, 2, x=(2, -2, False), y=(2, 1, True), z=(1, -1, seed % 2 == 0))
    assert np.allclose(expression.matrix(), matrix, rtol=0, atol=1e-11)
    assert np.allclose(expression.adjoint().matrix(), matrix.conj().T, rtol=0, atol=1e-11)


def test_other_operators_and_numbers_join_from_either_side():
    x, z = Register(Q[1:3], -1), np.diag([1, -1])
    value, wanted = np.diag(np.arange(-1, 3)), np.kron(z, np.diag(np.arange(-1, 3)))
    for product in (
        cirq.Z(Q[0]) * x,
        x * cirq.Z(Q[0]),
        (cirq.Z(Q[0]) + 0) * x,
        x * (1 - 2 * x**0 * FermionOperator("0^ 0")),
    ):
        assert np.array_equal(product.matrix(), wanted)
    assert np.array_equal(
        (cirq.Z(Q[0]) - x).matrix(), np.kron(z, np.eye(4)) - np.kron(np.eye(2), value)
    )
    assert np.float64(0.5) * x == x / 2 == x - x * np.int64(1) / 2
    bosons = models.bose_hubbard(2, bits=2)
    tilted = (bosons + Register(Q[:2])).matrix()
    assert np.allclose(tilted - bosons.matrix(), np.kron(np.diag(range(4)), np.eye(4)))


def test_a_function_need_only_hold_where_its_argument_can_be():
    asked = []
    (X * X - 2 * X * Y + Y * Y).apply(lambda r: asked.append(r) or math.sqrt(r))
    assert asked == list(range(11**2 + 1))
    assert np.allclose(
        (2 * X + 1).apply(lambda r: 1 / r).matrix().diagonal(), 1 / np.arange(-7, 8, 2)
    )
    assert (X * X).apply({n * n: n for n in range(5)}.__getitem__).matrix()[0, 0] == 4
    assert (X * (X + 1) / 2).apply(math.factorial).matrix()[0, 0] == 720
    spins = [Expression(cirq.Z(qubit)) for qubit in Q]
    sum(a * b for a, b in itertools.pairwise(spins)).apply(lambda r: 1 / r)


@pytest.mark.parametrize(
    ("mistake", "cause"),
    [
        (
            lambda: evolve(X.shift(1) + X, 1),
            r"not Hermitian.*Register\(q\(0\)..q\(2\)\).shift\(1\)",
        ),
        (lambda: evolve(X * hermitian(X.shift(2)), 1), r"not Hermitian.*shift\(-?2\)"),
        (lambda: evolve(1j * abs(X), 1), r"not Hermitian.*1j\)\*f\(Register"),
        (lambda: evolve(1j * X, 1), r"not Hermitian.*1j\)\*Register"),
        (lambda: X + Register(Q[2:4]), r"overlap on q\(2\)"),
        (lambda: X * Register(Q[:3]), "overlap"),
        (
            lambda: evolve(cirq_ode.Driven([(X, 1), (Register(Q[2:4]), cirq_ode.Cosine(1, 1))]), 1),
            "overlap",
        ),
        (
            lambda: X.apply(lambda r: 1 / r),
            r"Register\(q\(0\)..q\(2\)\) fails at 0: ZeroDivisionError",
        ),
        (lambda: X.apply(lambda r: math.inf), "fails at -4.*not a finite real"),
        (lambda: X.apply(lambda r: r**0.5), "not a finite real"),
        (lambda: X.apply(str), "not a finite real"),
        (lambda: X.apply(3), "takes a function"),
        (lambda: (X / 2).apply(abs), "needs integers, but .* can be -1.5"),
        (lambda: (X * math.pi).apply(abs), "needs integers"),
        (lambda: abs(X.apply(math.sin)), "needs integers"),
        (lambda: abs(X + Y.shift(1)), r"diagonal.*shift\(1\)"),
        (
            lambda: abs(Register(Q[:12]) ** 2),
            r"\*\*2 needs a table of .* past the limit of 1,048,576",
        ),
        (lambda: abs(Register(Q[:16]) * Register(Q[16:32])), "past the limit"),
        (lambda: abs(Register(Q[:16]) + Register(Q[16:32])) * cirq.X(Q[39]), "at most 20 qubits"),
        (lambda: evolve(X**400 * 1e300, 1), "too large"),
        (lambda: evolve(X + 1, 1, qubits=Q[:2]), "missing from `qubits`"),
        (lambda: X**-1, "whole powers"),
        (lambda: X / Y, "only by a number"),
        (lambda: X * math.nan, "not a finite number"),
        (lambda: X * sympy.Symbol("g"), "Driven"),
        (lambda: X.shift(0.5), "must be an integer"),
        (lambda: Register([]), "1 to 16 qubits"),
        (lambda: Register(Q[:17]), "1 to 16 qubits"),
        (lambda: Register(3), "list of Cirq qubits"),
        (lambda: Register(Q[:1] * 2), "twice"),
        (lambda: Register(Q[:2], 0.5), "lowest must be an integer"),
        (lambda: Register(Q[:2], periodic="no"), "True or False"),
        (lambda: models.u1_gauge((2, 2, 2, 2)), "one to three"),
        (lambda: models.particles(1, softening=0), "softening"),
    ],
)
def test_a_mistake_is_named(mistake, cause):
    with pytest.raises((ValueError, TypeError), match=cause):
        mistake()


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ('"table": 0', '"table": 9'),
        ('"value": 0', '"value": -1'),
        ("4.0,", ""),
        ('"flips"', '"flops"'),
    ],
)
def test_a_damaged_file_is_refused(old, new, tmp_path):
    text = cirq.to_json(abs(X), indent=None)
    assert old in text
    (tmp_path / "h.json").write_text(text.replace(old, new))
    with pytest.raises(ValueError, match="damaged"):
        cirq_ode.load(tmp_path / "h.json")


def test_the_scalar_field_and_the_particles_are_their_formulas():
    def field(o):
        own = (2 - hermitian(x.shift(1)) + x**2 * 0.25 + x**4 * 0.015625 for x in (o.x, o.y))
        return sum(own) + (o.x - o.y) ** 2 * 0.25

    registers = {"x": (2, -2, False), "y": (2, -2, False)}
    h = models.scalar_field(2, coupling=1.5, bits=2, step=0.5**0.5)
    assert np.allclose(h.matrix(), both(field, **registers)[1])

    def pair(o):
        def v(d):
            return 1 / math.hypot(0.5 * min(d % 4, -d % 4), 0.1)

        own = (3 * (2 - hermitian(x.shift(1))) - 2 * x.apply(v) for x in (o.x, o.y))
        return sum(own) + 0.7 * (o.x - o.y).apply(v)

    h = models.particles(2, 1, 3, 2, 0.7, bits=2, spacing=0.5, cyclic=True)
    assert np.allclose(h.matrix(), both(pair, x=(2, -2, True), y=(2, -2, True))[1])


def test_the_gauge_theory_keeps_gausss_law_and_has_the_free_spectrum():
    h = models.u1_gauge((2, 2), mass=0.3, coupling=0.9, periodic=False, bits=2)
    matrix, (bottom, left, right, top) = h.sparse_matrix(), h.registers[4:]
    outflows = bottom + left, right - bottom, top - left, -right - top
    for n, outflow in zip(h.registers[:4], outflows, strict=True):
        charge = (outflow - n).to_hamiltonian(h.qubits).sparse_matrix()
        assert abs(matrix @ charge - charge @ matrix).max() < 1e-12 < abs(charge).max()
    # With one bit, cyclic links that are all in |+> have U = 1.
    flat = models.u1_gauge((2, 2), mass=0.3, periodic=False, bits=1, cyclic=True).matrix()
    fermions = flat.reshape(16, 16, 16, 16).sum(axis=(1, 3)) / 16
    hops = (
        FermionOperator("0^ 1")
        + FermionOperator("2^ 3")
        + FermionOperator("0^ 2")
        - FermionOperator("1^ 3")
    )
    free = get_sparse_operator(hops).toarray() / 2
    masses = get_sparse_operator(
        sum(FermionOperator(f"{k}^ {k}", m) for k, m in enumerate((0.3, -0.3, -0.3, 0.3)))
    )
    assert np.allclose(fermions, free + free.T + masses.toarray())
