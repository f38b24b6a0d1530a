"""Moves that are Pauli strings, however they are applied."""

import math
from collections.abc import Iterator

import numpy as np

from cirq_ode._support.progress import tracked
from cirq_ode.hops.parts import MoveSet
from cirq_ode.hops.prices import REMAINDER, Prices
from cirq_ode.maths.coarsening import RoundedSizes, roundings
from cirq_ode.maths.moves import plain_moves, real_moves
from cirq_ode.maths.norms import norm_ratio, unsigned_ratio
from cirq_ode.maths.polynomials import Diagonal
from cirq_ode.task import Task

# Roundings are ranked by a guess, and the best are built: fewer of them if there are many terms.
_MAX_BUILT = 4
_MAX_BUILT_TERMS = 40_000
# A remainder's weight is about this many times the sum of its terms.
_SLACK = 2.0


class StringMoves(MoveSet):
    # Whether its exact energy change may be several integers.
    has_several_units = True

    def __init__(self, task: Task, hopping: str) -> None:
        self.task, self.hopping = task, hopping
        split = real_moves if hopping == "compare" else plain_moves
        self.moves, self.shapes, self.diagonals, self.norm = (), [], [], 0.0
        for size, shape, h in task.parts:
            own = tuple(move.scaled(size) for hop in tracked(h.hops, "hops") for move in split(hop))
            self.moves += own
            self.shapes += [shape] * len(own)
            self.diagonals += [Diagonal.from_floats(len(h.qubits), h.diagonal)]
            self.norm += norm_ratio(own) * float(sum(move.weight for move in own))
        self.unsigned_norm = unsigned_ratio(self.moves) * float(self.gamma)
        self.has_constraints = any(move.constraints for move in self.moves)

    def roundings(
        self, diagonal: Diagonal, tolerance: float, prices: Prices
    ) -> Iterator[tuple[Diagonal, Diagonal]]:
        size, each = diagonal.num_qubits, prices.integers
        # The chance that a move flips a given qubit, and so changes a term there.
        chance = sum(move.flip.bit_count() for move in self.moves) / len(self.moves) / size

        def guess(outcome: RoundedSizes) -> float:
            rounding, counts, degrees, multiples, residues = outcome
            # Lanes and rows hold some slots that the chosen move does not use.
            ands = 1.5 * chance * degrees @ np.log2(1 + 3 * multiples)
            if largest_sum := max(multiples.max(), chance * degrees @ multiples):
                ands += each.integer + each.bit * (math.log2(largest_sum) + 1)
            ands += len(rounding.spared) * (each.integer + 3 * each.bit)
            if (weight := counts @ residues) <= tolerance:
                return prices.total(ands)
            # Floats cannot tell a residue this small from none.
            floor = max(tolerance / 3 / counts.sum(), 2**-50 * residues.max())
            kept = residues > floor
            bits = counts[kept] @ np.log2(size * residues[kept] / floor)
            ands += REMAINDER + min(counts[kept].sum(), size + 2 * math.sqrt(bits))
            return prices.total(ands, _SLACK * weight)

        guesses = {
            outcome.rounding: guess(outcome)
            for outcome in roundings(diagonal)
            if self.has_several_units or not outcome.rounding.spared
        }
        number = min(_MAX_BUILT, max(1, _MAX_BUILT_TERMS // len(diagonal.terms)))
        ranked = sorted(guesses, key=guesses.__getitem__)
        # Sizes that are spared may turn out to have too much dust, so one rounding spares none.
        tried = [*ranked[:number], next(each for each in ranked if not each.spared)]
        return (each.split(diagonal) for each in dict.fromkeys(tried))
