"""B, the LCU's state preparation."""

from fractions import Fraction

import attrs

from cirq_ode.fixed_point.logic import all_of
from cirq_ode.maths.exact import turns_for_probability
from cirq_ode.methods.segments.paths import Coin, Paths
from cirq_ode.oracles.choice.samplers import RotationTree
from cirq_ode.tracing import ONE, ZERO, Bit, Builder, Op, Rotation, TracedBloq, Wires, bit


@attrs.frozen
class Prepare(TracedBloq):
    """B: |0> -> the sum over paths of sqrt(weight / s) |path>, where s is the weight of them all.

    The paths' phases cancel against B*, so its Clifford+T form is free to change them.

    Registers:
        order, index, times, coins, pad: As in `Select`. They go in as zeros.

    Cost:
        At most a rotation for the pad and one for each qubit of `order`, or two if the paths are
        `junk_free`. An index of b bits that is a tree of rotations over M moves adds at most
        2 (M - 1) rotations and b M Ands. The other registers take Hadamards alone.
    """

    label = "prepare (B)"

    paths: Paths

    @property
    def registers(self) -> dict[str, int]:
        return self.paths.registers

    def trace(
        self, c: Builder, order: Wires, index: Wires, times: Wires, coins: Wires, pad: Wires
    ) -> None:
        paths = self.paths
        reached = [ONE, *map(bit, order)] if paths.junk_free else [ONE] * (len(paths.samplers) + 1)
        for j, coin in enumerate(paths.order):
            # The next coin is still zero here. Looking at it keeps B* too within unary numbers.
            following = bit(*order[j + 1 : j + 2]) if paths.junk_free else ZERO
            _toss(c, order[j], coin, reached[j] ^ following)
        for sampler, wires, condition in zip(
            paths.samplers, paths.split_index(index), reached[1:], strict=True
        ):
            if isinstance(sampler, RotationTree):
                _grow_tree(c, wires, sampler, condition)
            else:
                c.gate(Op.H, *wires)
        c.gate(Op.H, *times, *coins)
        if paths.pad:
            _toss(c, pad[0], paths.pad, ONE)


def _toss(c: Builder, wire: int, coin: Coin, condition: Bit) -> None:
    """Gives a zero wire the coin's odds under the condition, and is exactly idle otherwise."""
    if condition == ONE:
        turns = turns_for_probability(coin.probability)
        c.rotate_y(wire, Rotation(turns, coin.tolerance, odds_only=True))
        return
    half = Rotation(turns_for_probability(1 - coin.probability) / 2, coin.tolerance)
    with c.recording() as tilting:
        c.rotate_y(wire, half)
    c.xor(condition, wire)
    c.undo(tilting)


def _grow_tree(c: Builder, wires: Wires, tree: RotationTree, condition: Bit) -> None:
    """Tosses each bit from the top, with odds that depend on the bits above it."""
    for position in reversed(range(len(wires))):
        half = 1 << position
        odds: dict[int, Fraction] = {}
        for start in range(0, len(tree.weights), 2 * half):
            if both := sum(tree.weights[start : start + 2 * half]):
                odds[start] = Fraction(sum(tree.weights[start + half : start + 2 * half])) / both
        alike = len(set(odds.values())) == 1
        above = () if alike else range(position + 1, len(wires))
        for start, probability in list(odds.items())[: 1 if alike else None]:
            # The lower bits are still zero. Looking at them keeps B* off codes that name no hop.
            guarded = condition != ONE and start + 2 * half > len(tree.weights)
            known = [*above, *range(position * guarded)]
            if probability:
                with c.recording() as matching:
                    prefix = (bit(wires[k]) ^ (ZERO if start >> k & 1 else ONE) for k in known)
                    here = all_of(c, [condition, *prefix])
                _toss(c, wires[position], Coin(probability, tree.tolerance), here)
                c.undo(matching)
