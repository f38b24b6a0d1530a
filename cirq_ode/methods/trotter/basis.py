"""Clifford gates that turn commuting Pauli strings into strings of Z."""

import functools
from collections import defaultdict
from typing import TypeAlias

import attrs

from cirq_ode.hamiltonian.masks import set_bits
from cirq_ode.maths.polynomials import Diagonal
from cirq_ode.methods.trotter.layers import Strings
from cirq_ode.tracing import Builder, Op, TracedBloq, Wires

# An operation and its qubits, the target last.
_Gate: TypeAlias = tuple[Op, tuple[int, ...]]


@attrs.frozen(slots=False, cache_hash=True)
class LayerBasis(TracedBloq):
    """|psi> -> C |psi>, for a Clifford C such that C (the sum of `strings`) C† is `diagonal`.

    Registers:
        system: The Hamiltonian's qubits.

    Cost: No T gate. A qubit on which all strings have one letter takes no two-qubit gate, and
    XX + YY takes one.
    """

    num_qubits: int
    strings: Strings = attrs.field(repr=lambda strings: f"<{len(strings)} strings>")

    @property
    def registers(self) -> dict[str, int]:
        return {"system": self.num_qubits}

    @functools.cached_property
    def _solved(self) -> "_Tableau":
        tableau = _Tableau(self.strings)
        tableau.diagonalise()
        return tableau

    @property
    def diagonal(self) -> Diagonal:
        """Its terms are in the order of `strings`."""
        rows = zip(self._solved.rows, self.strings, strict=True)
        terms = [(z, -value if turns % 4 else value) for (_, z, turns), (*_, value) in rows]
        return Diagonal.from_floats(self.num_qubits, terms)

    def trace(self, c: Builder, system: Wires) -> None:
        for op, qubits in self._solved.gates:
            *controls, target = (system[qubit] for qubit in qubits)
            c.add(op, controls, (target,))


class _Tableau:
    """Follows strings through gates. A row (x, z, k) stands for i^k X^x Z^z."""

    def __init__(self, strings: Strings) -> None:
        self.rows = [(x, z, (x & z).bit_count()) for x, z, _ in strings]
        self.gates: list[_Gate] = []
        self._rows_on: dict[int, set[int]] = defaultdict(set)
        for k, (x, z, _) in enumerate(strings):
            for qubit in set_bits(x | z):
                self._rows_on[qubit].add(k)

    def diagonalise(self) -> None:
        for qubit, rows in self._rows_on.items():
            letters = {(self.rows[k][0] >> qubit & 1, self.rows[k][1] >> qubit & 1) for k in rows}
            if letters == {(1, 1)}:
                self._apply(Op.S, qubit)
            if letters in ({(1, 0)}, {(1, 1)}):
                self._apply(Op.H, qubit)
        for k in range(len(self.rows)):
            if self.rows[k][0]:
                self._reduce_to_one_z(k)

    def _reduce_to_one_z(self, k: int) -> None:
        """The other rows commute with this one, so those that are diagonal stay so."""
        x, z, _ = self.rows[k]
        pivot, *others = flipped = set_bits(x)
        for qubit in set_bits(x & z):
            self._apply(Op.S, qubit)
        if len(flipped) == 2 and all(
            self.rows[j][0] == x for q in flipped for j in self._rows_on[q]
        ):
            # YY becomes ZZ, which the one CNOT leaves on a single qubit.
            for qubit in flipped:
                for op in (Op.H, Op.S, Op.H):
                    self._apply(op, qubit)
        for qubit in others:
            self._apply(Op.CX, pivot, qubit)
        for qubit in set_bits(self.rows[k][1]):
            self._apply(Op.CZ, pivot, qubit)
        self._apply(Op.H, pivot)

    def _apply(self, op: Op, *qubits: int) -> None:
        self.gates.append((op, qubits))
        a, b = qubits[0], qubits[-1]
        for k in self._rows_on[a] | self._rows_on[b]:
            x, z, turns = self.rows[k]
            xa, za, xb, zb = x >> a & 1, z >> a & 1, x >> b & 1, z >> b & 1
            if op is Op.H:
                x, z, turns = x ^ (xa ^ za) << a, z ^ (xa ^ za) << a, turns + 2 * xa * za
            elif op is Op.S:
                z, turns = z ^ xa << a, turns + xa
            elif op is Op.CX:
                x, z = x ^ xa << b, z ^ zb << a
            else:
                z, turns = z ^ xb << a ^ xa << b, turns + 2 * xa * xb
            self.rows[k] = x, z, turns
            for qubit in qubits:
                rows = self._rows_on[qubit]
                (rows.add if (x | z) >> qubit & 1 else rows.discard)(k)
