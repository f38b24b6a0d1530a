"""When a walk looks its moves up, and with which tables."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

import attrs

from cirq_ode.maths.moves import Move
from cirq_ode.methods.interface import Design, Task
from cirq_ode.methods.narrow import narrowed
from cirq_ode.methods.sizes import Size
from cirq_ode.methods.tabled.hops import TabledHops
from cirq_ode.methods.tabled.look_up import best_low_bits, look_up_ands
from cirq_ode.methods.walk.planning import plan_walk

if TYPE_CHECKING:
    from cirq_ode.methods.walk.method import Walk

# About the qubits of a walk's registers and gradients, and of the alias table's entry.
_OTHER_QUBITS = 330


def word_ands(size: Size) -> int:
    """About the Ands that look one move up."""
    return look_up_ands(size.moves, size.word_bits, best_low_bits(size.moves, size.word_bits))


def may_pay(size: Size) -> bool:
    """Whether looking a move up takes fewer Ands than a wire for each."""
    return size.fits_by_qubit and word_ands(size) < size.moves


def tabled_designs(
    task: Task, options: Walk, moves: Sequence[Move], size: Size
) -> Iterator[Design]:
    """Under a limit on qubits, the first that fits of ever leaner tables, or else the leanest."""
    options = attrs.evolve(options, hopping="table")
    hops = TabledHops.cheapest(task, options, moves)
    if task.max_qubits is None:
        yield plan_walk(task, options, hops, options.time_bits)
        return
    room = task.max_qubits - size.qubits - _OTHER_QUBITS - 2 * size.word_bits
    choices: list[int | None] = [None] if room > word_ands(size) else []
    # Pages pay only if they hold more words than a word has bits.
    longest = max(0, room).bit_length() - 1
    choices += [bits for bits in (longest, longest - 1) if 2**bits > size.word_bits]
    for page_bits in (*choices, 0):
        wide = plan_walk(task, options, hops.with_pages(page_bits), options.time_bits)
        yield (design := narrowed(wide, task.max_qubits))
        if design.qubits <= task.max_qubits:
            return
