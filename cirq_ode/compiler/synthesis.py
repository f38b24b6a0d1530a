"""Clifford+T forms of the steps that are not already Clifford or T gates."""

import cmath
import functools
import math
import threading
from fractions import Fraction

import cirq
import mpmath
import numpy as np

from cirq_ode.tracing import Builder, Op, Rotation, Step, bit
from cirq_ode.tracing.routine import inverted

_LETTERS = {"H": cirq.H, "S": cirq.S, "T": cirq.T, "X": cirq.X}
_EIGHTHS = {"T": 1, "S": 2}
# Fine enough that the sequence shows which root of unity it lacks.
_COARSEST = 0.05
# pygridsynth keeps its precision and its random state in globals.
_ONE_AT_A_TIME = threading.Lock()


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


def estimated_t_count(tolerance: float) -> float:
    """What a rotation typically takes (a fit by Kliuchnikov et al., arXiv:2203.10064)."""
    return 3.02 * math.log2(1 / tolerance) + 0.77


@functools.lru_cache(maxsize=1 << 16)
def synthesise(op: Op, rotation: Rotation) -> tuple[Step, ...]:
    """A PHASE or RY step on wire 0 as Clifford, T and global phase steps.

    Opposite angles get exactly inverse sequences, so a synthesised B undoes itself.
    """
    if rotation.turns < 0:
        return tuple(inverted(synthesise(op, rotation.inverse())))
    c = Builder()
    if rotation.odds_only:
        _spell(c, _magnitude_word(rotation))
        return tuple(c.steps)
    if op is Op.RY:
        with c.recording() as to_z_axis:
            c.gate(Op.S_INVERSE, 0)
            c.gate(Op.H, 0)
        c.steps += synthesise(Op.PHASE, rotation)
        c.global_phase(-rotation.turns / 2)
        c.undo(to_z_axis)
        return tuple(c.steps)
    word = _gridsynth(rotation)
    _spell(c, word)
    c.global_phase(rotation.turns / 2 + _missing_turns(word, rotation))
    return tuple(c.steps)


def _spell(c: Builder, word: str) -> None:
    eighths = 0
    for letter in word:
        if letter in _EIGHTHS:
            eighths += _EIGHTHS[letter]
        else:
            c.phase(bit(0), Fraction(eighths, 8), 0.0)
            c.gate(Op[letter], 0)
            eighths = 0
    c.phase(bit(0), Fraction(eighths, 8), 0.0)


def _angle_and_tolerance(rotation: Rotation) -> tuple[mpmath.mpf, mpmath.mpf]:
    with mpmath.workprec(640):
        angle = 2 * mpmath.pi * rotation.turns.numerator / rotation.turns.denominator
    return angle, mpmath.mpf(min(rotation.tolerance, _COARSEST))


def _magnitude_word(rotation: Rotation) -> str:
    """Gates that are the rotation between two diagonal ones, in a third of the T gates."""
    from pygridsynth.synthesis_of_cliffordT import decompose_domega_unitary
    from pygridsynth.unitary_approximation import magnitude_approximate

    with _ONE_AT_A_TIME:
        angle, tolerance = _angle_and_tolerance(rotation)
        # Its epsilon bounds the angle, and a probability moves half as fast at most.
        unitary = magnitude_approximate(angle, 2 * tolerance, seed=0)
        word = decompose_domega_unitary(unitary, wires=[0], up_to_phase=True).to_simple_str()
    return word.replace("W", "")[::-1]


def _gridsynth(rotation: Rotation) -> str:
    """Gates, in the order applied, that are Rz up to a sixteenth root of unity."""
    # Importing it takes a second, which plans and Toffoli circuits do not need.
    from pygridsynth.gridsynth import gridsynth_gates

    with _ONE_AT_A_TIME:
        word = gridsynth_gates(*_angle_and_tolerance(rotation), up_to_phase=True, seed=0)
    return word.replace("W", "")[::-1]


def _missing_turns(word: str, rotation: Rotation) -> Fraction:
    matrices = {letter: cirq.unitary(gate) for letter, gate in _LETTERS.items()}
    product = functools.reduce(lambda m, letter: matrices[letter] @ m, word, np.eye(2))
    overlap = np.vdot(product, cirq.unitary(cirq.rz(math.tau * float(rotation.turns))))
    return Fraction(round(16 * cmath.phase(overlap) / math.tau), 16)
