"""Runs the gates that follow the schedules, against the schedules themselves."""

import cmath
import math
import random
from collections.abc import Sequence
from fractions import Fraction

import attrs
import numpy as np

from cirq_ode.drives.shapes import Polyline, Shape
from cirq_ode.hamiltonian.masks import set_bits
from cirq_ode.methods.checks import ROUNDING, Check, random_control
from cirq_ode.methods.driven.curves import first_cell, midpoint
from cirq_ode.methods.driven.hop import DrivenHop, PrepareIndex
from cirq_ode.methods.driven.levels import level_odds
from cirq_ode.methods.driven.phases import IntegralPhase
from cirq_ode.methods.walk.hops import Spread
from cirq_ode.methods.walk.sampled import spread_error
from cirq_ode.simulator import run_on_basis_states
from cirq_ode.simulator.basis import from_bits
from cirq_ode.simulator.state import SparseState

_NEAR_A_KINK = 0.3


def check_index(prepare: PrepareIndex) -> Check:
    """Prepares the level and the swing whole, and measures their distance from their odds."""
    own = attrs.evolve(prepare, moves=None)
    width, swings = own.registers["number"], 1 + own.has_swing
    state = SparseState(width)
    state.apply_routine(own.routine, range(width))
    misses = {
        level | swing << own.level_bits: complex(math.sqrt(odds / swings))
        for level, odds in level_odds(own.level_bits).items()
        for swing in range(swings)
    }
    for content, amplitude in zip(
        from_bits(state.bits(range(width))), state.amplitudes, strict=True
    ):
        misses[content] = misses.get(content, 0) - amplitude
    error = float(np.linalg.norm([*misses.values()]))
    if isinstance(prepare.moves, Spread):
        error += spread_error(prepare.moves)
    return Check("index of the schedules", error, 10 * ROUNDING)


def check_envelopes(hop: DrivenHop, weight: float, samples: int, rng: random.Random) -> list[Check]:
    """Runs the hop on every level, and compares its mean sign with the move's polyline.

    `weight` is how often that error counts in the evolution.
    """
    if not hop.line:
        return []
    bits, start = hop.schedule_bits, hop.level_positions.start
    unread = hop.registers["time"] - bits
    odds = level_odds(hop.line.bits)
    last = max(odds)
    rows, values = [], []
    for drawn in hop.draws(samples, rng):
        number = hop.steady.move_at(drawn["index"])
        if number is None:
            continue
        shape = hop.model.envelopes[number]
        time = _random_time(shape, bits, rng)
        values.append(
            float(shape.value(midpoint(time, bits))) if isinstance(shape, Polyline) else 1
        )
        row = drawn | {"time": time << unread | rng.getrandbits(unread), "active": 1, "control": 1}
        rows += [row | {"index": row["index"] ^ (last ^ level) << start} for level in odds]
    if not rows:
        return []
    _, phases = run_on_basis_states(hop, {name: [row[name] for row in rows] for name in rows[0]})
    by_level = phases.reshape(len(values), len(odds))
    signs = by_level / by_level[:, -1:]
    exact_signs = np.sign(signs.real)
    miss = np.abs(exact_signs @ [float(p) for p in odds.values()] - values).max()
    if np.abs(signs - exact_signs).max() > ROUNDING:
        miss = 2.0
    return [Check("schedules on hops", weight * float(miss), weight * (hop.line.error + 1e-15))]


def check_integrals(
    phases: Sequence[IntegralPhase], samples: int, rng: random.Random
) -> list[Check]:
    """Runs each channel's phase alone. The whole hop is allowed far more error than they are."""
    checks = [_check_integral(phase, samples, rng) for phase in phases]
    return [max(checks, key=lambda check: check.error / check.allowed)] if checks else []


def _check_integral(phase: IntegralPhase, samples: int, rng: random.Random) -> Check:
    bits = phase.cases.time_bits
    rows, expected = [], []
    for _ in range(samples):
        mask, shape = rng.choice(phase.cases.members)
        time, control = _random_time(shape, bits, rng), random_control(True, rng)
        change = rng.choice([-phase.bound, phase.bound, rng.randint(-phase.bound, phase.bound)])
        hop = 1 << rng.choice(set_bits(mask))
        rows.append({"control": control, "active": 1, "hop": hop, "change": change, "time": time})
        middle, reach = shape.integral_range
        turns = (
            control * change * phase.unit * (shape.integral(midpoint(time, bits)) - middle) / reach
        )
        expected.append(cmath.exp(1j * math.tau * float(turns % 1)))
    _, found = run_on_basis_states(phase, {name: [row[name] for row in rows] for name in rows[0]})
    return Check(
        "schedules on the diagonal", float(np.abs(found - expected).max()), phase.error + ROUNDING
    )


def _random_time(shape: Shape, bits: int, rng: random.Random) -> int:
    """Often a cell on either side of a kink or an end, where the piece or the range is decided."""
    if rng.random() > _NEAR_A_KINK:
        return rng.getrandbits(bits)
    edge = first_cell(rng.choice([Fraction(0), *shape.breaks]), bits)
    return (edge - rng.getrandbits(1)) % (1 << bits)
