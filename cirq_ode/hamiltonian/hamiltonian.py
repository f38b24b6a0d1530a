"""The `Hamiltonian` value type."""

from __future__ import annotations

import cmath
import math
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from typing import Any

import attrs
import cirq
import numpy as np
import scipy.sparse
from numpy.typing import NDArray

from cirq_ode._support.format_version import FORMAT_VERSION, check_format_version
from cirq_ode.hamiltonian import conversions
from cirq_ode.hamiltonian.conversions import MAX_QUBITS, Factors, Term
from cirq_ode.hamiltonian.hop import Hop
from cirq_ode.hamiltonian.masks import POWERS_OF_I, diagonal_values, letters

MAX_DENSE_QUBITS = 14

# An imaginary part this far below the largest coefficient is rounding dust, not physics.
_DUST = 1e-12
_MASK_BITS = {"I": (0, 0), "X": (1, 0), "Y": (1, 1), "Z": (0, 1)}
_PAULIS = {"X": cirq.X, "Y": cirq.Y, "Z": cirq.Z}
_LETTERS = {pauli: letter for letter, pauli in _PAULIS.items()}


@attrs.frozen(slots=False, repr=False, cache_hash=True)
class Hamiltonian:
    """A Hermitian qubit operator, seen as D0 + sum of D_i P_i. Build one with a `from_*` method.

    Attributes:
        qubits: The qubits acted on, idle ones included, in the order that `matrix` uses.
        strings: Sorted (X mask, Z mask, real coefficient) triples. The masks are described in
            `cirq_ode.hamiltonian.masks`.
    """

    qubits: tuple[cirq.Qid, ...]
    strings: tuple[tuple[int, int, float], ...]

    @classmethod
    def from_terms(
        cls, terms: Iterable[Term], qubits: Iterable[cirq.Qid] | int | None = None
    ) -> Hamiltonian:
        """Sums terms such as `({0: "X", 2: "Z"}, 0.5)`, keeping the small ones.

        Args:
            terms: Each term's factors, as a mapping or as (position, letter) pairs, and its
                coefficient. Factors on one qubit multiply from left to right.
            qubits: The qubit at each position, or a number of `cirq.LineQubit`s. By default, the
                line up to the highest position used.
        """
        products = [_multiply_out(factors, coefficient) for factors, coefficient in terms]
        needed = max((width for *_, width in products), default=0)
        register = _checked_qubits(needed if qubits is None else qubits)
        if needed > len(register):
            raise ValueError(
                f"A term acts on position {needed - 1}, but there are only {len(register)} qubits."
            )
        parts = defaultdict(list)
        for x, z, coefficient, _ in products:
            parts[_mirror(x, len(register)), _mirror(z, len(register))].append(coefficient)
        return cls(register, _hermitian_sum(parts, register))

    @classmethod
    def from_pauli_sum(
        cls, h: cirq.PauliSumLike, qubits: Iterable[cirq.Qid] | None = None
    ) -> Hamiltonian:
        """Converts a `cirq.PauliSum`. Its qubits are sorted, unless `qubits` gives their order."""
        strings = list(cirq.PauliSum.wrap(h))
        used = {qubit for string in strings for qubit in string}
        register = _checked_qubits(sorted(used) if qubits is None else qubits)
        position = _positions(used, register)
        terms: list[Term] = [
            ([(position[q], _LETTERS[pauli]) for q, pauli in string.items()], string.coefficient)
            for string in strings
        ]
        return cls.from_terms(terms, register)

    @classmethod
    def from_openfermion(cls, h: Any, qubits: Iterable[cirq.Qid] | None = None) -> Hamiltonian:
        """Converts an OpenFermion operator, fermions by Jordan-Wigner. Index k is `qubits[k]`."""
        return cls._from_indexed(*conversions.openfermion_terms(h), qubits)

    @classmethod
    def from_matrix(cls, matrix: Any, qubits: Iterable[cirq.Qid] | None = None) -> Hamiltonian:
        """Converts a dense or sparse Hermitian matrix, in Cirq's qubit order."""
        return cls._from_indexed(*conversions.matrix_terms(matrix), qubits)

    @classmethod
    def _from_indexed(
        cls, terms: Iterable[Term], declared: int, qubits: Iterable[cirq.Qid] | None
    ) -> Hamiltonian:
        result = cls.from_terms(terms, (declared or None) if qubits is None else qubits)
        if len(result.qubits) < declared:
            raise ValueError(f"The operator is on {declared} qubits; got {len(result.qubits)}.")
        return result

    def with_qubits(self, qubits: Iterable[cirq.Qid]) -> Hamiltonian:
        """The same operator over `qubits`, which may reorder its own or add idle ones."""
        register = _checked_qubits(qubits)
        if register == self.qubits:
            return self
        terms = [
            ([(self.qubits[k], p) for k, p in factors], value) for factors, value in self.terms
        ]
        position = _positions({q for factors, _ in terms for q, _ in factors}, register)
        return self.from_terms(
            (([(position[q], p) for q, p in factors], value) for factors, value in terms), register
        )

    @property
    def terms(self) -> list[tuple[tuple[tuple[int, str], ...], float]]:
        """The Pauli terms, in the form that `from_terms` takes."""
        return [(letters(x, z, len(self.qubits)), value) for x, z, value in self.strings]

    @cached_property
    def diagonal(self) -> tuple[tuple[int, float], ...]:
        """D0 as (Z mask, coefficient) pairs, the constant term included."""
        return tuple((z, value) for x, z, value in self.strings if not x)

    @cached_property
    def hops(self) -> tuple[Hop, ...]:
        """The terms D_i P_i, one for each set of flipped qubits."""
        by_flip = defaultdict(list)
        for x, z, value in self.strings:
            if x:
                by_flip[x].append((z, complex(value * POWERS_OF_I[-(x & z).bit_count() % 4])))
        return tuple(Hop(flip, tuple(terms)) for flip, terms in by_flip.items())

    @property
    def num_hops(self) -> int:
        """M, the number of off-diagonal terms."""
        return len(self.hops)

    @property
    def gamma(self) -> float:
        """Gamma, the sum of the hops' max norms."""
        return math.fsum(hop.gamma for hop in self.hops)

    def energy(self, state: int) -> float:
        """D0's value on a basis state."""
        return math.fsum(-c if (z & state).bit_count() & 1 else c for z, c in self.diagonal)

    def sparse_matrix(self) -> scipy.sparse.csr_array:
        """The matrix in Cirq's qubit order, with 2^n (M + 1) entries at most."""
        states = np.arange(1 << len(self.qubits))
        total = scipy.sparse.csr_array((len(states),) * 2, dtype=complex)
        for flip, terms in [(0, self.diagonal), *((hop.flip, hop.terms) for hop in self.hops)]:
            values = diagonal_values(terms, len(self.qubits))
            total += scipy.sparse.csr_array((values, (states, states ^ flip)), shape=total.shape)
        return total

    def matrix(self) -> NDArray[np.complex128]:
        """The dense matrix, in Cirq's qubit order."""
        if len(self.qubits) > MAX_DENSE_QUBITS:
            raise ValueError(
                f"A dense matrix on {len(self.qubits)} qubits is past the limit of "
                f"{MAX_DENSE_QUBITS}. Use to_pauli_sum()."
            )
        return self.sparse_matrix().toarray()

    def to_pauli_sum(self) -> cirq.PauliSum:
        """The operator as a `cirq.PauliSum`, which forgets idle qubits."""
        return cirq.PauliSum.from_pauli_strings(
            [
                cirq.PauliString(
                    qubit_pauli_map={self.qubits[k]: _PAULIS[p] for k, p in factors},
                    coefficient=value,
                )
                for factors, value in self.terms
            ]
        )

    def __repr__(self) -> str:
        terms = [(dict(factors), value) for factors, value in self.terms]
        return f"cirq_ode.Hamiltonian.from_terms({terms!r}, {list(self.qubits)!r})"

    def __str__(self) -> str:
        return (
            f"Hamiltonian({len(self.qubits)} qubits, {len(self.strings)} terms, "
            f"M={self.num_hops}, gamma={self.gamma:.6g})"
        )

    @classmethod
    def _json_namespace_(cls) -> str:
        return "cirq_ode"

    def _json_dict_(self) -> dict[str, Any]:
        terms = [[" ".join(f"{p}{k}" for k, p in factors), value] for factors, value in self.terms]
        return {"version": FORMAT_VERSION, "qubits": list(self.qubits), "terms": terms}

    @classmethod
    def _from_json_dict_(
        cls, version: int, qubits: list[cirq.Qid], terms: list[tuple[str, float]], **_: Any
    ) -> Hamiltonian:
        check_format_version(version)
        return cls.from_terms(
            (([(int(word[1:]), word[0]) for word in name.split()], value) for name, value in terms),
            qubits,
        )

    def __reduce__(self) -> tuple[Any, ...]:
        # The cached hash belongs to this process.
        return type(self), (self.qubits, self.strings)


def as_hamiltonian(h: Any, qubits: Iterable[cirq.Qid] | None = None) -> Hamiltonian:
    """Converts anything that `evolve` accepts."""
    if isinstance(h, Hamiltonian):
        return h if qubits is None else h.with_qubits(qubits)
    if isinstance(h, cirq.PauliSum | cirq.PauliString | int | float | complex):
        return Hamiltonian.from_pauli_sum(h, qubits)
    if isinstance(h, np.ndarray | list | tuple) or scipy.sparse.issparse(h):
        return Hamiltonian.from_matrix(h, qubits)
    if "SparsePauliOp" in conversions.class_names(h):
        return Hamiltonian._from_indexed(*conversions.qiskit_terms(h), qubits)
    if any(cls.__module__.startswith("openfermion") for cls in type(h).__mro__):
        return Hamiltonian.from_openfermion(h, qubits)
    raise TypeError(
        f"Cannot read a Hamiltonian from {type(h).__name__}. Pass a cirq.PauliSum, an OpenFermion "
        "operator, a Qiskit SparsePauliOp, a matrix, or cirq_ode.load(path)."
    )


def _checked_qubits(qubits: Iterable[cirq.Qid] | int) -> tuple[cirq.Qid, ...]:
    if not isinstance(qubits, Iterable | int):
        raise TypeError(f"`qubits` must be a list of Cirq qubits, not {qubits!r}.")
    listed: Sequence[Any] = range(qubits) if isinstance(qubits, int) else tuple(qubits)
    if len(listed) > MAX_QUBITS:
        raise ValueError(f"{len(listed)} qubits are past the limit of {MAX_QUBITS}.")
    if isinstance(listed, range):
        return tuple(cirq.LineQubit.range(len(listed)))
    seen = set()
    for qubit in listed:
        if not isinstance(qubit, cirq.Qid):
            raise TypeError(f"{qubit!r} is not a Cirq qubit.")
        if qubit.dimension != 2:
            raise ValueError(f"{qubit} is a qudit of dimension {qubit.dimension}, not a qubit.")
        if qubit in seen:
            raise ValueError(f"Qubit {qubit} is listed twice.")
        seen.add(qubit)
    return tuple(listed)


def _positions(used: set[cirq.Qid], register: Sequence[cirq.Qid]) -> dict[cirq.Qid, int]:
    if missing := used.difference(register):
        raise ValueError(f"The Hamiltonian acts on {sorted(missing)}, missing from `qubits`.")
    return {qubit: k for k, qubit in enumerate(register)}


def _multiply_out(factors: Factors, coefficient: complex) -> tuple[int, int, complex, int]:
    """A term's masks (position k at bit k), its coefficient and the number of positions spanned."""
    pairs = list(factors.items() if isinstance(factors, Mapping) else factors)
    x = z = quarter_turns = width = 0
    for index, letter in pairs:
        if letter not in _MASK_BITS:
            raise ValueError(f"{letter!r} on qubit {index} is not one of I, X, Y, Z.")
        position = conversions.checked_index(index)
        has_x, has_z = _MASK_BITS[letter]
        quarter_turns += has_x * (has_z + 2 * (z >> position & 1))
        x ^= has_x << position
        z ^= has_z << position
        width = max(width, position + 1)
    try:
        value = complex(coefficient)
    except (TypeError, ValueError):
        value = complex("nan")
    if not cmath.isfinite(value):
        name = " ".join(f"{letter}{index}" for index, letter in pairs) or "I"
        raise ValueError(f"The coefficient of {name} is {coefficient}, not a finite number.")
    return x, z, value * POWERS_OF_I[(quarter_turns - (x & z).bit_count()) % 4], width


def _mirror(mask: int, width: int) -> int:
    return int(format(mask, f"0{width}b")[::-1], 2)


def _hermitian_sum(
    parts: Mapping[tuple[int, int], list[complex]], qubits: Sequence[cirq.Qid]
) -> tuple[tuple[int, int, float], ...]:
    if not math.isfinite(sum(abs(v.real) + abs(v.imag) for vs in parts.values() for v in vs)):
        raise ValueError("The coefficients are so large that their sum is not finite.")
    scale = max((abs(value) for values in parts.values() for value in values), default=0.0)
    strings = []
    for (x, z), values in sorted(parts.items()):
        # fsum rounds once, so the result does not depend on the order of the terms.
        real = math.fsum(value.real for value in values)
        imaginary = math.fsum(value.imag for value in values)
        if abs(imaginary) > _DUST * scale:
            name = "*".join(f"{p}({qubits[k]})" for k, p in letters(x, z, len(qubits))) or "I"
            raise ValueError(
                f"The operator is not Hermitian: the term {name} has the coefficient "
                f"{complex(real, imaginary)}, which is not real."
            )
        if real:
            strings.append((x, z, real))
    return tuple(strings)
