"""Plans the hop that looks its move up."""

import functools
import math
from collections.abc import Iterator, Sequence
from fractions import Fraction

from cirq_ode.fixed_point.look_up import best_low_bits, look_up_ands
from cirq_ode.hamiltonian.masks import set_bits
from cirq_ode.hops.actions.strings import StringMoves
from cirq_ode.hops.actions.words.encoding import MoveWords
from cirq_ode.hops.actions.words.energy import QubitTable, WordEnergy, sizes_by_qubit
from cirq_ode.hops.actions.words.gates import SelectWord, WordAction
from cirq_ode.hops.hop import Factor
from cirq_ode.hops.parts import Assembly
from cirq_ode.hops.prices import Prices
from cirq_ode.maths.budget import narrowest
from cirq_ode.maths.exact import power_of_two
from cirq_ode.maths.polynomials import Diagonal, common_unit
from cirq_ode.maths.sizes import Size
from cirq_ode.maths.units import exact_unit
from cirq_ode.oracles.choice.samplers import Sampler
from cirq_ode.task import Task

# About the qubits of a walk's registers and gradients, and of the alias table's entry.
_OTHER_QUBITS = 330


def word_ands(size: Size) -> int:
    """About the Ands that look one move up."""
    return look_up_ands(size.moves, size.word_bits, best_low_bits(size.moves, size.word_bits))


def may_pay(size: Size) -> bool:
    """Whether looking a move up takes fewer Ands than a wire for each."""
    return size.fits_by_qubit and word_ands(size) < size.moves


class WordMoves(StringMoves):
    has_several_units = False

    def __init__(self, task: Task, size: Size) -> None:
        super().__init__(task, "table")
        self._size, self._words = size, MoveWords(size.qubits, self.moves)
        self._page_bits: int | None = None

    @property
    def choosing_ands(self) -> float:
        return 2 * word_ands(self._size)

    def largest_changes(self, diagonal: Diagonal) -> list[float]:
        rows = sizes_by_qubit(diagonal.terms)
        changes = {qubit: float(2 * size * diagonal.unit) for qubit, size in rows.items()}
        return [math.fsum(changes.get(k, 0.0) for k in set_bits(m.flip)) for m in self.moves]

    def energy(self, diagonal: Diagonal, tolerance: float, bits: int | None) -> WordEnergy:
        if bits is None and (exact := self._exact(diagonal, tolerance)):
            return exact
        return narrowest(functools.partial(self._rounded, diagonal), tolerance, bits=bits)

    def summing_ands(self, diagonal: Diagonal, bits: int) -> float:
        return self._rounded(diagonal, bits).ands

    def exact_energy(
        self, diagonal: Diagonal, tolerance: float, prices: Prices
    ) -> WordEnergy | None:
        return self._exact(diagonal, tolerance)

    def _exact(self, diagonal: Diagonal, tolerance: float) -> WordEnergy | None:
        sizes = {abs(value) for mask, value in diagonal.terms if mask} or {1}
        if unit := (exact_unit(sizes) or common_unit(sizes)) if tolerance else math.gcd(*sizes):
            oracle = self._oracle(diagonal, unit * diagonal.unit, None)
            return oracle if oracle.error <= tolerance else None
        return None

    def _rounded(self, diagonal: Diagonal, bits: int) -> WordEnergy:
        return self._oracle(diagonal, power_of_two(-bits - 1), bits)

    def _oracle(self, diagonal: Diagonal, unit: Fraction, bits: int | None) -> WordEnergy:
        return WordEnergy(self._words, QubitTable(diagonal, unit, self._size.flips), bits)

    def gates(
        self, odds: Sampler, kinds: Sequence[int], factors: Sequence[Factor]
    ) -> Iterator[Assembly]:
        choice = SelectWord(odds, self._words, tuple(kinds), self._page_bits)
        yield Assembly(choice, WordAction(self._words, len(set(kinds))), factors)

    def leaner(self) -> Iterator[None]:
        """Takes on each of its forms for a limit on qubits, with ever shorter pages of tables."""
        size, limit = self._size, self.task.max_qubits or math.inf
        room = limit - size.qubits - _OTHER_QUBITS - 2 * size.word_bits
        if room > word_ands(size):
            yield
        # Pages pay only if they hold more words than a word has bits.
        longest = int(max(0, room)).bit_length() - 1
        for self._page_bits in [*(k for k in (longest, longest - 1) if 2**k > size.word_bits), 0]:
            yield
