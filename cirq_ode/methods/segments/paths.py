"""The registers that hold a path, and the distribution that B gives them."""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

import attrs

from cirq_ode.maths.budget import Budget
from cirq_ode.oracles.choice.samplers import RotationTree, Sampler, index_bits, random_bit_sampler
from cirq_ode.series.bounds import LEAST_WEIGHT
from cirq_ode.tracing import ONE, Builder, Wires, bit

# A rotation this coarse is as cheap as any, and keeps error terms of second order small.
_COARSEST = 0.01
# The paper's B is worth its rotations only while a simulator can hold its paths.
_MAX_JUNK_FREE_PATHS = 1 << 17


class Coin(NamedTuple):
    """A qubit's probability of being one, and the tolerance of the rotation that sets it."""

    probability: Fraction
    tolerance: float


@attrs.frozen(cache_hash=True)
class Paths:
    """The LCU's ancillas.

    Attributes:
        order: Coin j decides whether hop j happens, given that the one before did.
        samplers: How each hop's part of the register `index` names a move.
        junk_free: Whether the registers of hops that do not happen stay zero. That costs twice
            the rotations, and leaves few enough branches to simulate.
        pad: U_C negates this qubit's one, which shrinks the block from 1 / s to exactly 1 / 2.
        time_bits: The width of each hop's part of the register `times`.
        coins: Further qubits in |+>, each of which averages two unitaries.
    """

    order: tuple[Coin, ...]
    samplers: tuple[Sampler, ...]
    junk_free: bool
    pad: Coin | None
    time_bits: tuple[int, ...] = ()
    coins: int = 0

    @property
    def registers(self) -> dict[str, int]:
        return {
            "order": len(self.order),
            "index": sum(sampler.bits for sampler in self.samplers),
            "times": sum(self.time_bits),
            "coins": self.coins,
            "pad": int(self.pad is not None),
        }

    @property
    def branches(self) -> int:
        """How many basis states B spreads over."""
        widths = self.registers
        if not self.junk_free:
            return 1 << sum(widths.values())
        sizes = [s.size for s in self.samplers if isinstance(s, RotationTree)]
        paths = sum(math.prod(sizes[:q]) for q in range(len(sizes) + 1))
        return paths << widths["times"] + widths["coins"] + widths["pad"]

    def split_index(self, index: Wires) -> list[Wires]:
        return split(index, [sampler.bits for sampler in self.samplers])

    def active_flags(self, c: Builder, order: Wires, control: Wires) -> Wires:
        """For each hop, whether it happens. No hop does where the control is zero."""
        if self.junk_free and not control:
            return order
        flags = itertools.accumulate(map(bit, order), c.and_, initial=bit(*control) or ONE)
        return [wire for flag in list(flags)[1:] for wire in flag]


def split(wires: Wires, widths: Sequence[int]) -> list[Wires]:
    ends = itertools.accumulate(widths)
    return [wires[end - width : end] for end, width in zip(ends, widths, strict=True)]


def plan_paths(
    weights: tuple[Fraction, ...],
    step: Fraction,
    order: int,
    for_simulation: bool,
    tolerance: float,
) -> tuple[Paths, float]:
    """Paths weighted by step^q / q! and the moves' weights, and the block's error from B."""
    junk_free = for_simulation and len(weights) ** order <= _MAX_JUNK_FREE_PATHS
    terms = [step**q / math.factorial(q) for q in range(order + 1)]
    tails = [sum(terms[j:], Fraction(0)) for j in range(order + 1)]
    reaching = [max(float(tail), LEAST_WEIGHT) for tail in tails]
    hops = range(1, order + 1)
    rotations = 2 if junk_free else 1
    # Costs per bit, in odds-only rotations. A conditional coin takes two whole ones.
    coin_cost = 6 if junk_free else 1
    budget = Budget(
        tolerance,
        {"pad": 1} | {("order", j): coin_cost for j in hops} | {("index", j): 6 for j in hops},
    )
    error = 0.0
    samplers: list[Sampler] = []
    for j in hops:
        sampler: Sampler
        allowed = budget.share(("index", j)) / reaching[j]
        if junk_free:
            tree = RotationTree(
                weights, min(_COARSEST, allowed / 4 / max(1, index_bits(len(weights))))
            )
            sampler, distance = tree, tree.error
        else:
            sampler, distance = random_bit_sampler(weights, allowed)
        samplers.append(sampler)
        error += budget.spend(("index", j), distance * reaching[j])

    def coin(name: object, probability: Fraction, sensitivity: float) -> Coin:
        """A rotation within eta moves `sensitivity` times eta of weight between two unitaries."""
        nonlocal error
        within = min(_COARSEST, budget.share(name) / (2 * sensitivity))
        error += budget.spend(name, 2 * sensitivity * within)
        return Coin(probability, within)

    coins = [coin(("order", j), tails[j] / tails[j - 1], rotations * reaching[j - 1]) for j in hops]
    # The pad signs the paths' mean, which has weight two in the doubled block whatever s is.
    pad = coin("pad", (1 - tails[0] / 2) / 2, 2.0)
    return Paths(tuple(coins), tuple(samplers), junk_free, pad), error
