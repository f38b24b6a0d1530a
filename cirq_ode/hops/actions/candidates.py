"""Which sets of moves are worth planning for a task."""

from collections.abc import Iterator

from cirq_ode.hops import prices
from cirq_ode.hops.actions.ladders.move_set import LadderMoves
from cirq_ode.hops.actions.paulis import PauliMoves, StringMoves
from cirq_ode.hops.actions.words.move_set import WordMoves, may_pay, word_ands
from cirq_ode.hops.parts import MoveSet
from cirq_ode.maths.sizes import size_of
from cirq_ode.task import Task

# The guesses are rough, so sets this close to the best are planned and counted.
_CLOSE = 1.5


def move_sets(task: Task, hopping: str) -> Iterator[MoveSet]:
    """Those that could be the cheapest, of the ones that `hopping` allows."""
    if task.ladders:
        yield LadderMoves(task)
        return
    operators = [part.operator for part in task.parts]
    size = size_of(*operators)
    if hopping == "table" or (hopping == "auto" and not size.fits_by_move):
        size.check_by_qubit()
        yield WordMoves(task, size)
        return
    size.check_by_move(f"With hopping={hopping!r}, the walk")
    sets = [PauliMoves(task, "split" if hopping == "auto" else hopping)]
    if hopping == "auto" and len(sets[0].moves) > sum(h.num_hops for h in operators):
        sets.append(PauliMoves(task, "compare"))
    tick = prices.bare_tick(task, float(sets[0].gamma))

    def cost(moves: StringMoves, ands: float) -> float:
        return float(moves.gamma) * (tick + ands)

    if hopping == "auto" and may_pay(size):
        yield (words := WordMoves(task, size))
        to_beat = cost(words, prices.LOOK_UPS * word_ands(size))
        sets = [each for each in sets if cost(each, prices.LEAST_MOVE * len(each.moves)) < to_beat]
    costs = [cost(each, each.usual_ands) for each in sets]
    yield from (each for each, x in zip(sets, costs, strict=True) if x <= _CLOSE * min(costs))
