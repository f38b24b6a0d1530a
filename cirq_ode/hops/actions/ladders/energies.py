"""The diagonal of a ladder sum, exactly, and what each move changes in it."""

import functools
import itertools
from collections import defaultdict

import numpy as np

from cirq_ode.hamiltonian.bosons import words
from cirq_ode.hamiltonian.bosons.ladder_sum import LadderSum, Mode, spread
from cirq_ode.hamiltonian.masks import parity_sign, set_bits, walsh_transform
from cirq_ode.hops.actions.ladders.moves import LadderMove
from cirq_ode.hops.actions.ladders.seats import TakeSeats
from cirq_ode.maths.exact import as_integers
from cirq_ode.maths.polynomials import Diagonal, Polynomial, Terms, on_allowed_states
from cirq_ode.oracles.energy.hop_table import HopTable

# A drive's diagonals are added up on a grid, far below any register. Changes this small are its.
_DUST_BITS = 170


def exact_diagonal(ladders: LadderSum) -> Diagonal:
    """D0 with no rounding, which would leave its changes with dust on every Z string of a mode."""
    terms = [term for term in ladders.terms if term.is_diagonal]
    integers, unit = as_integers(term.coefficient.real for term in terms)
    depth = max((sum(len(ladders.modes[m]) for m, _ in term.words) for term in terms), default=0)
    total: Polynomial = defaultdict(int)
    for term, integer in zip(terms, integers, strict=True):
        products = [(term.z, integer << depth)]
        for number, word in term.words:
            mode = ladders.modes[number]
            own = [(spread(z, mode), value) for z, value in words.z_expansion(word, len(mode))]
            products = [(z | w, a * b >> len(mode)) for z, a in products for w, b in own]
        for mask, value in products:
            total[mask] += value
    kept = tuple(sorted(term for term in total.items() if term[1]))
    return Diagonal(ladders.num_qubits, kept, unit / (1 << depth))


@functools.lru_cache(maxsize=4)
def energy_changes(
    diagonal: Diagonal, moves: tuple[LadderMove, ...], seating: TakeSeats
) -> HopTable:
    """Each move's change in the forward direction, over the system, the seats and their flags.

    The qubits are those that the forward move leaves, and a seat holds the lower occupation.
    """
    seats, width = seating.seats, seating.seen_qubits
    *starts, flags = itertools.accumulate((s.bits for s in seats), initial=diagonal.num_qubits)
    # Each seat's inverse Walsh transform divides by its size.
    depth = flags - diagonal.num_qubits
    on_qubit = defaultdict(list)
    for mask, value in diagonal.terms:
        for qubit in set_bits(mask):
            on_qubit[qubit].append((mask, value << depth))
    dust = max((abs(value) for _, value in diagonal.terms), default=0) << depth >> _DUST_BITS
    polynomials = []
    for number, move in enumerate(moves):
        guests = [
            (guest[0], words.shift(guest[1]), start, (flags + k) * words.wraps(guest[1], seat.bits))
            for k, (seat, start) in enumerate(zip(seats, starts, strict=True))
            if (guest := seat.guest(number))
        ]
        flip = move.qubits.flip
        changed = [*set_bits(flip), *(qubit for mode, step, *_ in guests if step for qubit in mode)]
        before = dict(term for qubit in changed for term in on_qubit[qubit])
        after = {mask: value * parity_sign(mask & flip) for mask, value in before.items()}
        for mode, step, start, flag in guests:
            before = _seated(before, mode, start, flag, abs(step), max(0, -step))
            after = _seated(after, mode, start, flag, abs(step), max(0, step))
        change = {mask: after.get(mask, 0) - before.get(mask, 0) for mask in before | after}
        polynomials.append(
            on_allowed_states({m: v for m, v in change.items() if abs(v) > dust}, move.qubits)
        )
    qubit_moves = tuple(move.checked for move in moves)
    return HopTable(width, qubit_moves, diagonal.unit / (1 << depth), polynomials)


def _seated(
    polynomial: Polynomial, mode: Mode, start: int, flag: int, distance: int, rise: int
) -> Polynomial:
    """The polynomial with the mode's occupation written as `rise` plus the seat at bit `start`.

    `flag` is the bit of the seat's flag if the shift wraps around, and otherwise zero.
    """
    own = spread((1 << len(mode)) - 1, mode)
    rows = defaultdict(list)
    for mask, value in polynomial.items():
        local = sum((mask >> position & 1) << k for k, position in enumerate(mode))
        rows[mask & ~own].append((local, value))
    seated: Polynomial = defaultdict(int)
    for rest, row in rows.items():
        inside, wrapping = _risen(
            tuple(sorted(row)), len(mode), distance * bool(rise or not flag), rise
        )
        for local, value in inside:
            seated[rest | local << start] += value
        # The flag is (1 - Z) / 2.
        for local, value in wrapping if flag else ():
            seated[rest | local << start] += value // 2
            seated[rest | local << start | 1 << flag] -= value // 2
    return seated


@functools.lru_cache(maxsize=1024)
def _risen(
    terms: tuple[tuple[int, int], ...], bits: int, distance: int, rise: int
) -> tuple[Terms, Terms]:
    """The Z terms of f(n + rise) from those of f(n), for every n but the top `distance`.

    Of the functions that agree there, this has the lowest degree in the bits of n. With it comes
    what it lacks on those top values, as terms on the low bits that tell them apart.
    """
    if not distance or terms[-1][0] == 0:
        return terms, ()
    spectrum = np.zeros(1 << bits, object)
    for mask, value in terms:
        spectrum[mask] = value
    values = np.roll(walsh_transform(spectrum), -rise)
    low = (distance - 1).bit_length()
    top = values[-(1 << low) :].copy()
    # In products of bits, the coefficient of the product that spells n needs no value above n.
    for k in range(bits):
        halves = values.reshape(-1, 2, 1 << k)
        halves[:, 1] -= halves[:, 0]
    values[-distance:] = 0
    for k in range(bits):
        halves = values.reshape(-1, 2, 1 << k)
        halves[:, 1] += halves[:, 0]
    inside, lacking = walsh_transform(values), walsh_transform(top - values[-(1 << low) :])
    return (
        [(mask, value >> bits) for mask, value in enumerate(inside) if value],
        [(mask, value >> low) for mask, value in enumerate(lacking) if value],
    )
