"""Words that approximate a rotation: strings of H, S, T and X, in the order applied.

pygridsynth finds them, at about 20 a second, so they are kept between runs. Each is multiplied out
exactly and held against its tolerance, whether it is new or stored.
"""

import functools
import importlib.metadata
import math
import threading
from fractions import Fraction
from typing import NamedTuple

import mpmath

from cirq_ode._support import cache
from cirq_ode.tracing import Rotation

# Fine enough that a word shows which root of unity it lacks.
_COARSEST = 0.05
# pygridsynth's epsilon bounds the diamond distance, 2 d sqrt(1 - d^2 / 4) for a distance d in
# operator norm. This is below that root for every d up to `_COARSEST`.
_ROOT = 0.999
# pygridsynth and mpmath keep their precision and random state in globals.
_ONE_AT_A_TIME = threading.Lock()


class Word(NamedTuple):
    """Letters, and the global phase in turns that they lack."""

    letters: str
    missing_turns: Fraction


def word_for(rotation: Rotation) -> Word:
    """Rz by the rotation's angle, within its tolerance in operator norm.

    If `odds_only`, it is Ry between two diagonal gates instead, in a third of the T gates.
    """
    tolerance = min(float(rotation.tolerance), _COARSEST)
    # For odds, epsilon bounds the angle, and a probability moves half as fast at most.
    epsilon = 2 * _ROOT * tolerance
    key = (_synthesiser_version(), rotation.turns, epsilon, rotation.odds_only)
    with _ONE_AT_A_TIME, mpmath.workprec(128 - math.frexp(tolerance)[1]):
        angle = 2 * mpmath.pi * rotation.turns.numerator / rotation.turns.denominator
        search, compare = (
            (_search_odds, _compare_odds) if rotation.odds_only else (_search_rz, _compare_rz)
        )
        compared = functools.cache(lambda letters: compare(letters, angle))
        letters = cache.remembered(
            "rotations",
            key,
            lambda: search(angle, mpmath.mpf(epsilon)).replace("W", "")[::-1],
            lambda stored: isinstance(stored, str) and compared(stored)[0] <= tolerance,
        )
        error, missing_turns = compared(letters)
    if error > tolerance:
        raise ArithmeticError(f"pygridsynth is off by {float(error):.3g} on {rotation}.")
    return Word(letters, missing_turns)


@functools.cache
def _synthesiser_version() -> tuple[str, ...]:
    found = importlib.metadata.version("pygridsynth")
    return found, mpmath.__version__, cache.source_digest(__file__)


def _search_rz(angle: mpmath.mpf, epsilon: mpmath.mpf) -> str:
    # Importing it takes a second, which plans, Toffoli circuits and stored words do not need.
    from pygridsynth.gridsynth import gridsynth_gates

    return gridsynth_gates(angle, epsilon, up_to_phase=True, seed=0)


def _search_odds(angle: mpmath.mpf, epsilon: mpmath.mpf) -> str:
    from pygridsynth.synthesis_of_cliffordT import decompose_domega_unitary
    from pygridsynth.unitary_approximation import magnitude_approximate

    unitary = magnitude_approximate(angle, epsilon, seed=0)
    return decompose_domega_unitary(unitary, wires=[0], up_to_phase=True).to_simple_str()


def _compare_rz(letters: str, angle: mpmath.mpf) -> tuple[mpmath.mpf, Fraction]:
    """The distance from Rz in operator norm, and the phase that brings the word that close."""
    top, bottom, determinant = _multiply_out(letters)
    # Over a root of its determinant the word is in SU(2), where one column gives the distance.
    overlap = top * mpmath.expj(angle / 2 - mpmath.pi * determinant / 8)
    sign = 1 if overlap.real >= 0 else -1
    distance = mpmath.hypot(abs(sign * overlap - 1), abs(bottom))
    return distance, Fraction((0 if sign == 1 else 8) - determinant, 16)


def _compare_odds(letters: str, angle: mpmath.mpf) -> tuple[mpmath.mpf, Fraction]:
    _, bottom, _ = _multiply_out(letters)
    return abs(abs(bottom) ** 2 - mpmath.sin(angle / 2) ** 2), Fraction(0)


def _multiply_out(letters: str) -> tuple[mpmath.mpc, mpmath.mpc, int]:
    """The word's first column, and its determinant in eighths of a turn.

    An entry is four integers, its coefficients of 1, w, w^2 and w^3 for w = exp(i pi / 4).
    """
    a, b, c, d, e, f, g, h = 1, 0, 0, 0, 0, 0, 0, 0
    for letter in letters:
        if letter == "H":
            a, b, c, d, e, f, g, h = a + e, b + f, c + g, d + h, a - e, b - f, c - g, d - h
        elif letter == "T":
            e, f, g, h = -h, e, f, g
        elif letter == "S":
            e, f, g, h = -g, -h, e, f
        elif letter == "X":
            a, b, c, d, e, f, g, h = e, f, g, h, a, b, c, d
        else:
            raise ValueError(f"{letter!r} is no Clifford+T letter.")
    number = letters.count
    w, scale = mpmath.expjpi(0.25), mpmath.sqrt(2) ** -number("H")
    determinant = number("T") + 2 * number("S") + 4 * (number("H") + number("X"))
    top, bottom = a + w * (b + w * (c + w * d)), e + w * (f + w * (g + w * h))
    return scale * top, scale * bottom, determinant % 8
