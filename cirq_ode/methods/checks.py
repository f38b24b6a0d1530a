"""What every method's sampled verification shares."""

import cmath
import math
import random
from collections.abc import Iterable
from typing import NamedTuple

import attrs
import numpy as np

from cirq_ode.compiler.counting import toffoli_form_size
from cirq_ode.oracles.diagonal_step import DiagonalStep
from cirq_ode.simulator import run_on_basis_states
from cirq_ode.tracing import TracedBloq
from cirq_ode.tracing.tally import breakdown, total

FEWEST_SAMPLES = 400
MOST_SAMPLES = 8000
_CONTROL_OFF_SHARE = 0.1
# What the simulator's own double precision can add to one run of a subroutine.
ROUNDING = 2e-14


@attrs.frozen
class Check:
    """One comparison of gates with a reference."""

    name: str
    error: float
    allowed: float

    @property
    def passed(self) -> bool:
        return self.error <= self.allowed


class Sampled(NamedTuple):
    """The checks, the evolution's error that they imply, and the number of gates run."""

    checks: list[Check]
    error: float
    gates: int


def gates_in(bloqs: Iterable[TracedBloq]) -> int:
    return sum(toffoli_form_size(total(breakdown(bloq.routine))) for bloq in bloqs)


def random_state(num_qubits: int, rng: random.Random) -> int:
    """Half of these are lopsided or a single domain wall, where sums reach their extremes."""
    kind = rng.random()
    if kind < 0.1:
        wall = (1 << rng.randint(0, num_qubits)) - 1
        return wall ^ rng.choice([0, (1 << num_qubits) - 1])
    density = rng.random() if kind < 0.5 else 0.5
    return sum((rng.random() < density) << k for k in range(num_qubits))


def random_control(controlled: bool, rng: random.Random) -> int:
    return int(not controlled or rng.random() > _CONTROL_OFF_SHARE)


def check_diagonal(name: str, step: DiagonalStep, samples: int, rng: random.Random) -> Check:
    states = [random_state(step.diagonal.num_qubits, rng) for _ in range(samples)]
    controls = [random_control(step.controlled, rng) for _ in states]
    out, phases = run_on_basis_states(step, {"system": states, "control": controls})
    turns = [on * step.diagonal.value(z) % 1 for z, on in zip(states, controls, strict=True)]
    error = np.abs(phases - [cmath.exp(-1j * math.tau * float(angle)) for angle in turns]).max()
    intact = out["system"] == states and (out["control"] == controls or not step.controlled)
    return Check(name, float(error) if intact else 2.0, step.error + ROUNDING)
