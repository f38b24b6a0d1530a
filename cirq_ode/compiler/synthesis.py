"""Clifford+T forms of the steps that are not already Clifford or T gates."""

import functools
import math
import re
from fractions import Fraction

from cirq_ode.compiler.words import word_for
from cirq_ode.tracing import Builder, Op, Rotation, Step, bit
from cirq_ode.tracing.routine import inverted


def _on_three_wires(*gates: tuple[Op, int] | tuple[Op, int, int]) -> tuple[Step, ...]:
    return tuple((op, tuple(wires[:-1]), (wires[-1],), None) for op, *wires in gates)


# Wires 0 and 1 are the controls. And's target starts at zero, which saves three T gates
# (Gidney, arXiv:1709.06648).
_AND_CORE = (
    (Op.H, 2),
    (Op.T, 2),
    (Op.CX, 1, 2),
    (Op.T_INVERSE, 2),
    (Op.CX, 0, 2),
    (Op.T, 2),
    (Op.CX, 1, 2),
    (Op.T_INVERSE, 2),
)
AND_GATES = _on_three_wires(*_AND_CORE, (Op.H, 2), (Op.S_INVERSE, 2))
UNAND_GATES = tuple(inverted(AND_GATES))
TOFFOLI_GATES = _on_three_wires(
    *_AND_CORE,
    (Op.CX, 0, 2),
    (Op.H, 2),
    (Op.T, 0),
    (Op.T, 1),
    (Op.CX, 0, 1),
    (Op.T_INVERSE, 1),
    (Op.CX, 0, 1),
)
EXPANSIONS = {Op.AND: AND_GATES, Op.UNAND: UNAND_GATES, Op.CCX: TOFFOLI_GATES}


def estimated_t_count(tolerance: float) -> float:
    """What a rotation typically takes, for a tolerance in operator norm.

    The slope is a fit by Kliuchnikov et al. (arXiv:2203.10064), and the offset is pygridsynth's.
    """
    return max(0.0, 3.02 * math.log2(1 / tolerance) - 0.7)


@functools.lru_cache(maxsize=1 << 16)
def synthesise(op: Op, rotation: Rotation) -> tuple[Step, ...]:
    """A PHASE or RY step on wire 0 as Clifford, T and global phase steps.

    Opposite angles get exactly inverse sequences, so a synthesised B undoes itself.
    """
    if rotation.turns < 0:
        return tuple(inverted(synthesise(op, rotation.inverse())))
    if rotation.odds_only:
        return _spelled(word_for(rotation).letters)
    c = Builder()
    if op is Op.RY:
        with c.recording() as to_z_axis:
            c.gate(Op.S_INVERSE, 0)
            c.gate(Op.H, 0)
        c.steps += synthesise(Op.PHASE, rotation)
        c.global_phase(-rotation.turns / 2)
        c.undo(to_z_axis)
        return tuple(c.steps)
    word = word_for(rotation)
    c.steps += _spelled(word.letters)
    c.global_phase(rotation.turns / 2 + word.missing_turns)
    return tuple(c.steps)


def _spelled(letters: str) -> tuple[Step, ...]:
    return tuple(step for run in re.findall("[ST]+|.", letters) for step in _steps_of(run))


@functools.cache
def _steps_of(run: str) -> tuple[Step, ...]:
    """An H, an X, or a run of S and T merged into the fewest gates."""
    c = Builder()
    if run in ("H", "X"):
        c.gate(Op[run], 0)
    else:
        c.phase(bit(0), Fraction(run.count("T") + 2 * run.count("S"), 8), 0.0)
    return tuple(c.steps)
