"""Checks and converts the pieces from which a ladder sum is built."""

import numbers
import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import Any, TypeAlias

from cirq_ode.hamiltonian.bosons.ladder_sum import LadderSum, LadderTerm, Words
from cirq_ode.hamiltonian.terms import Factors, _multiplied_out, checked_index

# Circuits look up a square root for each level.
MAX_MODE_BITS = 12

# "0^ 1", or the same as OpenFermion's (mode, 1 to raise or 0 to lower) pairs.
Ladder: TypeAlias = str | Sequence[tuple[int, int]]
# Pauli factors as "X0 Z2" or as `Hamiltonian.from_terms` takes them, a ladder, and a coefficient.
Product: TypeAlias = tuple[str | Factors, Ladder, complex]


def checked_bits(bits: Any) -> int:
    is_integer = isinstance(bits, numbers.Integral) and not isinstance(bits, bool)
    if not is_integer or not 1 <= bits <= MAX_MODE_BITS:
        raise ValueError(f"`bits` must be an integer from 1 to {MAX_MODE_BITS}; got {bits!r}.")
    return int(bits)


def read_words(ladder: Ladder) -> Words:
    if isinstance(ladder, str):
        if not all(re.fullmatch(r"[0-9]{1,9}\^?", token) for token in ladder.split()):
            raise ValueError(f"{ladder!r} is not a product of ladder operators, such as '0^ 1'.")
        ladder = [(int(token.rstrip("^")), token.endswith("^")) for token in ladder.split()]
    by_mode: dict[int, str] = defaultdict(str)
    for mode, raises in ladder:
        if raises not in (0, 1):
            raise ValueError(f"A ladder operator's action is 1 or 0, not {raises!r}.")
        by_mode[checked_index(mode)] += "+" if raises else "-"
    return tuple(sorted(by_mode.items()))


def read_sum(
    products: Iterable[Product], modes: Iterable[Iterable[int]], num_qubits: int
) -> LadderSum:
    """`modes` lists each mode's qubit positions, the most significant first."""
    placed = [[num_qubits - 1 - checked_index(position) for position in mode] for mode in modes]
    taken = 0
    for number, mode in enumerate(placed):
        checked_bits(len(mode))
        for position in mode:
            if position < 0:
                raise ValueError(f"Mode {number} lies beyond the {num_qubits} qubits.")
            if taken >> position & 1:
                raise ValueError(f"Mode {number} reuses position {num_qubits - 1 - position}.")
            taken |= 1 << position

    def term(factors: str | Factors, ladder: Ladder, coefficient: complex) -> LadderTerm:
        x, z, width, value = _multiplied_out(_read_paulis(factors), coefficient)
        if width > num_qubits:
            raise ValueError(f"A term acts on position {width - 1}, of {num_qubits} qubits.")
        x, z, spelled = x << num_qubits - width, z << num_qubits - width, read_words(ladder)
        if spelled and spelled[-1][0] >= len(placed):
            raise ValueError(f"A term acts on mode {spelled[-1][0]}, of {len(placed)} modes.")
        for number, _ in spelled:
            if any((x | z) >> position & 1 for position in placed[number]):
                raise ValueError(f"A term has both Pauli and ladder operators on mode {number}.")
        return LadderTerm(x, z, spelled, complex(value))

    terms = (term(*product) for product in products)
    return LadderSum.summing(num_qubits, (tuple(reversed(mode)) for mode in placed), terms)


def _read_paulis(factors: str | Factors) -> Factors:
    if not isinstance(factors, str):
        return factors
    if not all(re.fullmatch(r"[IXYZ][0-9]{1,9}", token) for token in factors.split()):
        raise ValueError(f"{factors!r} is not a Pauli string, such as 'X0 Z2'.")
    return [(int(token[1:]), token[0]) for token in factors.split()]
