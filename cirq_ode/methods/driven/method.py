"""The walks that follow a drive."""

from __future__ import annotations

import math
from collections.abc import Iterator
from fractions import Fraction

import attrs

from cirq_ode.drives import Window
from cirq_ode.drives.shapes import STEADY
from cirq_ode.hamiltonian import Hamiltonian
from cirq_ode.maths.budget import Declined
from cirq_ode.maths.exact import TWO_PI
from cirq_ode.maths.moves import plain_moves
from cirq_ode.maths.norms import norm_ratio
from cirq_ode.methods.driven.centring import with_ramps_centred
from cirq_ode.methods.driven.hops import DrivenHops
from cirq_ode.methods.driven.model import DriveModel, sum_of_diagonals
from cirq_ode.methods.interface import Design, Task
from cirq_ode.methods.walk.design import WalkDesign
from cirq_ode.methods.walk.hops import Hops
from cirq_ode.methods.walk.method import SIMULATED_BRANCHES, Walk, real_moves
from cirq_ode.methods.walk.move_hops import MoveHops
from cirq_ode.methods.walk.planning import plan_walk
from cirq_ode.methods.walk.remainder_hops import plan_hops

# The fewest branches that a driven walk has for each state and move.
_LEAST_SPREAD = 1 << 7
# The part of epsilon for the rounding of coefficients that ramps move into the steady part.
_CENTRING_SHARE = 0.001


def driven_designs(task: Task, options: Walk) -> Iterator[Design]:
    window = task.hamiltonian
    assert isinstance(window, Window)
    # Driven bosons build on this package, so they are imported late.
    from cirq_ode.methods.ladders.driven import driven_ladder_design

    if native := driven_ladder_design(task, options):
        yield native
        return
    if not any(part.operator.hops for part in window.parts):
        yield from options.designs(_as_constant(task, DriveModel.of(window, plain_moves)))
        return
    parts, rounding = with_ramps_centred(window, _CENTRING_SHARE * task.epsilon)
    task = attrs.evolve(task, dropped=task.dropped + rounding)
    model = DriveModel.of(window, plain_moves, parts)

    def plan(hopping: str, model: DriveModel, junk_free: bool) -> WalkDesign:
        steady_task = attrs.evolve(task, hamiltonian=parts[0].operator)
        steady = plan_hops(steady_task, options, model.moves, junk_free)
        hops = DrivenHops(task, options, _in_frame_of(steady, model), steady)
        return plan_walk(task, attrs.evolve(options, hopping=hopping), hops, options.time_bits)

    states = 1 << len(window.qubits) + len(task.patterns[0] if task.patterns else ())
    may_split = options.hopping != "compare"
    if may_split and states * len(model.moves) * _LEAST_SPREAD <= SIMULATED_BRANCHES:
        small = plan("split", model, junk_free=True)
        if states * small.whole_run.branches <= SIMULATED_BRANCHES:
            yield small
            return
    if may_split:
        yield plan("split", model, junk_free=False)
    has_strengths = len(model.moves) > sum(part.operator.num_hops for part in window.parts)
    if not may_split or (options.hopping == "auto" and has_strengths):
        yield plan("compare", DriveModel.of(window, real_moves, parts), junk_free=False)


def _in_frame_of(steady: Hops, model: DriveModel) -> DriveModel:
    """The model, once `steady` has rounded its diagonal and put what is left among the hops."""
    assert isinstance(steady, MoveHops)
    frame = steady.frame.scaled(model.window.duration / TWO_PI)
    left = steady.norm - norm_ratio(model.moves) * float(steady.strength)
    return attrs.evolve(model, diagonals=model.diagonals | {STEADY: frame}, norm=model.norm + left)


def _as_constant(task: Task, model: DriveModel) -> Task:
    """Diagonals commute, so with no hop the drive is their integral, for a time of one."""
    qubits = model.window.qubits
    parts = [(diagonal, shape.integral(Fraction(1))) for shape, diagonal in model.diagonals.items()]
    total = sum_of_diagonals(len(qubits), parts)
    strings, errors = [], []
    for mask, value in total.terms:
        # Whole turns drop out, so that a double holds the rest however long the time.
        turns = value * total.unit
        angle = (turns - round(turns)) * TWO_PI
        errors.append(abs(angle - Fraction(float(angle))))
        strings += [(0, mask, float(angle))] if float(angle) else []
    if (rounding := math.fsum(errors)) > task.epsilon / 2:
        raise Declined(f"rounding its {len(errors):,} angles to doubles costs {rounding:.1e}")
    h = Hamiltonian(qubits, tuple(strings))
    return attrs.evolve(task, hamiltonian=h, time=1.0, dropped=task.dropped + rounding)
