"""Ladder operators under schedules: a drive's envelopes and phases, around the ladder hop."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import attrs

from cirq_ode.drives import Window
from cirq_ode.drives.shapes import Shape
from cirq_ode.hamiltonian.bosons.hamiltonian import ladder_forms
from cirq_ode.hamiltonian.bosons.ladder_sum import LadderSum
from cirq_ode.maths.exact import TWO_PI
from cirq_ode.maths.polynomials import Diagonal
from cirq_ode.methods.driven.hops import DrivenHops
from cirq_ode.methods.driven.model import DriveModel, sum_of_diagonals
from cirq_ode.methods.interface import Design, Task
from cirq_ode.methods.ladders.energies import energy_changes, exact_diagonal
from cirq_ode.methods.ladders.method import plan_ladders
from cirq_ode.methods.ladders.model import LadderModel
from cirq_ode.methods.ladders.moves import LadderMove, ladder_moves
from cirq_ode.methods.ladders.seats import assign_seats
from cirq_ode.methods.walk.method import Walk
from cirq_ode.oracles.hop_table import HopTable


def driven_ladder_design(task: Task, options: Walk) -> Design | None:
    """The walk that follows a drive by its ladder operators, or None if it has none that hop."""
    window = task.hamiltonian
    assert isinstance(window, Window)
    forms = ladder_forms([part.operator for part in window.parts])
    if not forms or not any(form.moves_bosons for form in forms) or options.hopping != "auto":
        return None
    drive = _LadderDrive.from_forms(window, forms)
    return plan_ladders(
        task, options, drive.steady, lambda hops: DrivenHops(task, options, drive, hops)
    )


@attrs.frozen(eq=False, slots=False)
class _LadderDrive(DriveModel):
    """A drive whose moves are ladder moves. `steady` has them all, under the steady diagonal."""

    moves: tuple[Any, ...]
    steady: LadderModel

    @classmethod
    def from_forms(cls, window: Window, forms: Sequence[LadderSum]) -> _LadderDrive:
        moves: list[LadderMove] = []
        envelopes: list[Shape] = []
        diagonals = defaultdict(list)
        for (size, shape, _), form in zip(window.parts, forms, strict=True):
            own = [move.scaled(size) for move in ladder_moves(form)]
            moves += own
            envelopes += [shape] * len(own)
            diagonals[shape].append((exact_diagonal(form), size * window.duration / TWO_PI))
        summed = {s: sum_of_diagonals(len(window.qubits), parts) for s, parts in diagonals.items()}
        seats = assign_seats(moves, forms[0].modes)
        steady = LadderModel(exact_diagonal(forms[0]), tuple(moves), seats)
        return cls(
            window=window,
            moves=steady.moves,
            envelopes=tuple(envelopes),
            diagonals={shape: diagonal for shape, diagonal in summed.items() if diagonal.terms},
            norm=float(steady.gamma),
            steady=steady,
        )

    def table(self, diagonal: Diagonal) -> HopTable:
        return energy_changes(diagonal, self.moves, self.steady.seats)

    def largest_changes(self, diagonal: Diagonal) -> list[int]:
        table = self.table(diagonal)
        units = diagonal.unit / table.scale
        return [-(-sum(map(abs, change.values())) // units) for change in table.polynomials]
