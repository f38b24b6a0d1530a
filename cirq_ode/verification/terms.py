"""One operator's energies and matrix elements on basis states, from its own terms."""

import itertools
import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from fractions import Fraction

import numpy as np
import scipy.sparse
from numpy.typing import NDArray

from cirq_ode.hamiltonian import Hamiltonian
from cirq_ode.hamiltonian.bosons import LadderHamiltonian, words
from cirq_ode.hamiltonian.bosons.ladder_sum import LadderTerm, Mode, spread
from cirq_ode.hamiltonian.integers.computed import ComputedTerm
from cirq_ode.hamiltonian.masks import POWERS_OF_I, from_bits, mask_key, to_bits
from cirq_ode.maths.exact import TWO_PI

# Energies are whole numbers of 2^-this turns, as a long evolution outruns double precision.
FRACTION_BITS = 128
_BITS_AT_ONCE, _DIGITS = 1 << 24, 53


def sparse_bits(masks: Sequence[int], width: int) -> scipy.sparse.csr_array:
    """A row of bits for each mask."""
    stride = max(1, _BITS_AT_ONCE // max(1, width))
    parts = (to_bits(masks[k : k + stride], width) for k in range(0, max(1, len(masks)), stride))
    return scipy.sparse.vstack([scipy.sparse.csr_array(part) for part in parts], "csr", np.int64)


def _signs(masks: scipy.sparse.csr_array, bits: NDArray) -> NDArray[np.int64]:
    """Each Z string's value on each state."""
    return 1 - 2 * (masks @ bits.T % 2)


class ZStrings:
    """A sum of Z strings, each with an angle in radians."""

    def __init__(
        self, terms: Sequence[tuple[int, Fraction | float]], scale: Fraction, width: int
    ) -> None:
        p, q = (scale * 2**FRACTION_BITS / TWO_PI).as_integer_ratio()
        values = [a * p // (b * q) for a, b in (value.as_integer_ratio() for _, value in terms)]
        self.constant = sum(x for (mask, _), x in zip(terms, values, strict=True) if not mask)
        self._width, self._masks = width, sparse_bits([mask for mask, _ in terms], width)
        # Sums of 32-bit limbs are exact in NumPy's integers.
        size = max(map(int.bit_length, values), default=0) // 32 + 1
        data = b"".join(abs(value).to_bytes(4 * size, "little") for value in values)
        signs = np.array([-1 if value < 0 else 1 for value in values], np.int64)
        self._limbs = np.frombuffer(data, "<u4").reshape(-1, size) * signs[:, None]

    def of(self, bits: NDArray) -> NDArray[np.object_]:
        """For each row of bits."""
        stride = max(1, _BITS_AT_ONCE // 4 // max(1, len(self._limbs)))
        parts = (_signs(self._masks, bits[k : k + stride]).T for k in range(0, len(bits), stride))
        return self._joined(np.vstack([signs @ self._limbs for signs in parts]))

    def changes(
        self, bits: NDArray, sources: NDArray, flips: Sequence[int], which: NDArray
    ) -> NDArray[np.object_]:
        """What flips[which[k]] adds to the energy of bits[sources[k]], for each k."""
        negated = sparse_bits(flips, self._width) @ self._masks.T
        negated.data %= 2
        totals = np.zeros((len(sources), self._limbs.shape[1]), np.int64)
        for k, state in enumerate(bits if negated.data.any() else ()):
            own = np.flatnonzero(sources == k)
            totals[own] = negated[which[own]] @ (self._limbs * _signs(self._masks, state[None]))
        return -2 * self._joined(totals)

    def _joined(self, limbs: NDArray) -> NDArray[np.object_]:
        return limbs.astype(object) @ np.array([1 << 32 * k for k in range(limbs.shape[1])], object)


class Terms:
    """An operator times `scale`. Bosons and registers stay as they are.

    Attributes:
        num_hops: The terms off the diagonal, with those that flip alike counted as one.
    """

    def __init__(self, h: Hamiltonian, scale: Fraction) -> None:
        self._modes: Sequence[Mode] = ()
        self._computed: Sequence[ComputedTerm] = ()
        self._turns = scale * 2**FRACTION_BITS / TWO_PI
        if isinstance(h, LadderHamiltonian):
            self._computed = h.ladders.computed
            self._modes, terms = h.ladders.modes, list(h.ladders.hermitian_terms())
        else:
            terms = [LadderTerm(x, z, (), value) for x, z, value in h.strings]
        width, moving = len(h.qubits), [term for term in terms if not term.is_diagonal]
        diagonal = [pair for term in terms if term.is_diagonal for pair in self._z_strings(term)]
        self.energies = ZStrings(diagonal, scale, width)
        numbers = defaultdict(itertools.count().__next__)  # type: dict[object, int]
        hops = [numbers[mask_key(term.x), term.words] for term in moving]
        self._hops = list(dict(zip(hops, moving, strict=True)).values())
        self.num_hops = len(self._hops)
        values = [
            float(scale) * t.coefficient * POWERS_OF_I[(t.x & t.z).bit_count() % 4] for t in moving
        ]
        places, shape = (hops, range(len(moving))), (self.num_hops, len(moving))
        self._sums = scipy.sparse.csr_array((np.array(values, complex), places), shape)
        self._masks = sparse_bits([term.z for term in moving], width)

    def computed_energies(self, states: Sequence[int], width: int) -> NDArray[np.object_]:
        """Those of the computed terms, in the units of `ZStrings`."""
        total = np.zeros(len(states), object)
        columns = to_bits(states if self._computed else [], width).T
        for term in self._computed:
            values = np.full(len(states), round(self._turns * Fraction(term.coefficient)), object)
            for factor, power in term.factors(columns.__getitem__):
                # A double is a whole number times a power of two, so nothing is rounded here.
                mantissas, exponents = np.frexp(factor)
                whole = np.ldexp(mantissas, _DIGITS).astype(np.int64).astype(object)
                shifts = (exponents - _DIGITS).astype(object) * power
                values = values * whole**power << np.maximum(shifts, 0) >> np.maximum(-shifts, 0)
            total += values
        return total

    def elements(self, bits: NDArray) -> NDArray[np.complex128]:
        """For each hop, its matrix element from each row of bits."""
        values = self._sums @ _signs(self._masks, bits)
        for k, hop in enumerate(self._hops):
            for number, word in hop.words:
                mode = self._modes[number]
                lower = np.array(from_bits(bits[:, mode])) + min(words.shift(word), 0)
                values[k] *= words.elements(word, len(mode))[lower % (1 << len(mode))]
        return values

    def flips(self, bits: NDArray) -> Iterator[list[int]]:
        """For each hop, what it flips in each row of bits, or one mask for them all."""
        for hop in self._hops:
            flips = [hop.x] * (len(bits) if hop.shifts else 1)
            for number, step in hop.shifts:
                mode = self._modes[number]
                for k, before in enumerate(from_bits(bits[:, mode])):
                    flips[k] |= spread(before ^ (before + step) % (1 << len(mode)), mode)
            yield flips

    def _z_strings(self, term: LadderTerm) -> Iterator[tuple[int, Fraction | float]]:
        if not term.words:
            yield term.z, term.coefficient.real
            return
        modes = [self._modes[number] for number, _ in term.words]
        factors = [
            [(spread(mask, mode), value) for mask, value in words.z_expansion(word, len(mode))]
            for mode, (_, word) in zip(modes, term.words, strict=True)
        ]
        unit = Fraction(term.coefficient.real) / 2 ** sum(map(len, modes))
        for chosen in itertools.product(*factors):
            yield term.z + sum(m for m, _ in chosen), unit * math.prod(v for _, v in chosen)
