"""Runs B alone. Its output is a product state, so each connected part runs by itself."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np
import scipy.cluster.hierarchy
from numpy.typing import NDArray

from cirq_ode.methods.segments.prepare import Prepare
from cirq_ode.methods.segments.select import Select
from cirq_ode.oracles.samplers import RotationTree
from cirq_ode.simulator.state import SparseState
from cirq_ode.tracing import Routine, Step


class _Part:
    """The branches of a set of wires that B entangles with no others."""

    def __init__(self, wires: Sequence[int], steps: list[Step]) -> None:
        state = SparseState(len(wires))
        routine = Routine(None, {"wires": tuple(wires)}, {}, lambda: steps)
        state.apply_routine(routine, range(len(wires)))
        self.bits = dict(zip(wires, state.bits(range(len(wires))).T.astype(int), strict=True))
        # Normalising keeps the rounding of hundreds of Hadamards from adding up.
        weights = np.abs(state.amplitudes) ** 2
        self.probabilities = weights / weights.sum()


def _parts(routine: Routine) -> Iterator[_Part]:
    steps: list[Step] = []
    for op, controls, targets, payload in routine.steps:
        steps += [(op, controls, (target,), payload) for target in targets]
    connected = scipy.cluster.hierarchy.DisjointSet(routine.shared_wires)
    for _, controls, (target,), _ in steps:
        connected.add(target)
        for control in controls:
            connected.merge(control, target)
    grouped = defaultdict(list)
    for step in steps:
        grouped[connected[step[2][0]]].append(step)
    for wires in connected.subsets():
        yield _Part(
            sorted(wires.intersection(routine.shared_wires)), grouped[connected[min(wires)]]
        )


def preparation_error(select: Select) -> float:
    """The summed error in the paths' weights, as B's gates give them with exact rotations."""
    paths, routine = select.paths, Prepare(select.paths).routine
    registers = routine.shared
    part_of = {wire: part for part in _parts(routine) for wire in part.bits}

    def joint(wires: Sequence[int]) -> tuple[dict[int, NDArray], NDArray]:
        bits: dict[int, NDArray] = {}
        probabilities = np.ones(1)
        for part in dict.fromkeys(part_of[wire] for wire in wires):
            bits = {wire: np.repeat(row, len(part.probabilities)) for wire, row in bits.items()}
            bits |= {wire: np.tile(row, len(probabilities)) for wire, row in part.bits.items()}
            probabilities = np.outer(probabilities, part.probabilities).ravel()
        return bits, probabilities

    def chance_of_one(wire: int) -> float:
        return float(part_of[wire].bits[wire] @ part_of[wire].probabilities)

    indices = paths.split_index(registers["index"])
    trees = {
        j: (sampler, indices[j])
        for j, sampler in enumerate(paths.samplers)
        if isinstance(sampler, RotationTree) and sampler.bits
    }
    tree_wires = [wire for _, wires in trees.values() for wire in wires]
    plain = set(routine.shared_wires).difference(registers["order"], registers["pad"], tree_wires)
    error = sum(4 * abs(chance_of_one(w) - 0.5) + 2 * (len(part_of[w].bits) > 1) for w in plain)

    # The pad scales every weight by its mean sign, and the block is half their sum.
    scale = 2 * (1 - 2 * sum(map(chance_of_one, registers["pad"])))
    weights = np.array(select.problem.series.order_weights if paths.order else [0.0, 2.0])
    if not trees and not paths.junk_free:
        chances = [*map(chance_of_one, registers["order"])]
        measured = np.cumprod([1, *chances]) * (1 - np.array([*chances, 0]))
        return error + float(np.abs(scale * measured - weights).sum())
    bits, probabilities = joint([*registers["order"], *tree_wires])
    orders = np.ones(len(probabilities), int)
    if paths.order:
        orders = np.cumprod([bits[wire] for wire in registers["order"]], axis=0).sum(axis=0)
    expected = weights[orders]
    for j, (tree, wires) in trees.items():
        odds = np.zeros(1 << len(wires))
        odds[: len(tree.weights)] = [float(weight / sum(tree.weights)) for weight in tree.weights]
        index = sum(bits[wire] << k for k, wire in enumerate(wires))
        expected = expected * np.where(orders > j, odds[index], index == 0)
    missing = abs(weights.sum() - expected.sum())
    return error + float(np.abs(scale * probabilities - expected).sum() + missing)
