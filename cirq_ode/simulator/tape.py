"""A routine's gates, run once on a set of basis states and recorded, to replay on any vector there.

A column is a basis state of the routine's wires, as an integer with the first wire lowest.
Classical gates only move branches and turn their phases, so the recording keeps just that. With
the layer that follows, they make one stage: a gather, and then a dense butterfly.
"""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cirq_ode.simulator import branching
from cirq_ode.simulator.branching import LANES
from cirq_ode.simulator.layer import Matrix
from cirq_ode.simulator.program import Program
from cirq_ode.simulator.state import NEGLIGIBLE, SparseState
from cirq_ode.tracing import Routine

# The size of the probe's amplitudes: what rounding leaves of one must count as negligible.
_PROBE_SIZE = 1 / 16
# A stage is dense, so it may have this many times the branches allowed.
_DENSE_ALLOWANCE = 2


class Bench(NamedTuple):
    """A routine set up to run by itself.

    Attributes:
        qubits: Where its wires go. Those that make up the column come first in the key, and the
            folded gradients from qubit 64 on.
        gradients: The frequency of each folded gradient, by its qubits.
    """

    routine: Routine
    qubits: tuple[int, ...]
    gradients: Mapping[tuple[int, ...], int]
    program: Program
    max_branches: int


class BenchState(SparseState):
    """Branches on a bench. The first word of a key is its column, with any tag above that."""

    def __init__(self, bench: Bench, words: NDArray, amplitudes: NDArray) -> None:
        size = 64 + sum(map(len, bench.gradients))
        super().__init__(size, bench.program, bench.max_branches)
        self._check_size(len(words))
        self._bench, self._gradients = bench, dict(bench.gradients)
        self._keys = words.astype(np.uint64).reshape(-1, 1)
        self._amplitudes = np.array(amplitudes, complex)

    def run(self) -> tuple[NDArray, NDArray]:
        """The first words and the amplitudes after the routine."""
        self.apply_routine(self._bench.routine, self._bench.qubits)
        self._flush()
        return self._keys[:, 0].astype(np.int64), self._amplitudes

    def _must_enter(self, routine: Routine) -> bool:
        return not routine.is_classical


class _Stage(NamedTuple):
    """For each place of a dense vector, its source and phase. Then each qubit's real rotation."""

    sources: NDArray
    phases: NDArray
    rotations: NDArray


class _Recorder(BenchState):
    """Its amplitudes are the phases since the last stage.

    A random vector, the probe, goes through the stages to show which branches exist. What cancels
    in it cancels in every vector.
    """

    def __init__(self, bench: Bench, columns: NDArray) -> None:
        super().__init__(bench, columns, np.ones(len(columns)))
        self.stages: list[_Stage] = []
        self.sources = np.arange(len(columns))
        self._probe = _PROBE_SIZE * np.exp(
            2j * np.pi * np.random.default_rng(0).random(len(columns))
        )

    def _apply_layer(self, layer: dict[int, Matrix]) -> None:
        positions, width = np.array(list(layer), np.int64), len(layer)
        distinct, groups, columns = branching.group(self._keys, positions)
        self._check_size((len(distinct) << width) // _DENSE_ALLOWANCE)
        shape = -(-len(distinct) // LANES), 1 << width, LANES
        size = math.prod(shape)
        before, rotations, after = _factored(layer)
        stage = _Stage(np.zeros(size, np.int32), np.zeros(size, complex), rotations)
        places = np.ravel_multi_index((groups // LANES, columns, groups % LANES), shape)
        stage.sources[places], stage.phases[places] = (
            self.sources,
            self._amplitudes * before[columns],
        )
        self.stages.append(stage)
        earlier, self._probe = self._probe, np.empty(size, complex)
        branching.replay_stage(earlier, *stage, self._probe)
        self.sources = np.flatnonzero(np.abs(self._probe) > NEGLIGIBLE)
        tiles, columns, lanes = (k.astype(np.int32) for k in np.unravel_index(self.sources, shape))
        self._keys = branching.ungroup(distinct, LANES * tiles + lanes, columns, positions)
        self._amplitudes = after[columns]


def _factored(layer: dict[int, Matrix]) -> tuple[NDArray, NDArray, NDArray]:
    """The layer as phases by column, a cosine and a sine for each qubit, and phases again."""
    before, after, rotations = np.ones(1, complex), np.ones(1, complex), []
    for a, b, c, d in layer.values():
        top, bottom = (entry / abs(entry) if entry else 1 for entry in (a, c))
        right = d / bottom if abs(a) > abs(c) else -b / top
        before, after = np.kron(before, [1, right / abs(right)]), np.kron(after, [top, bottom])
        rotations.append((abs(a), abs(c)))
    return before, np.array(rotations, float), after


class Tape:
    """The routine's action on every vector over `inputs`, which are sorted columns.

    Attributes:
        outputs: The sorted columns that can come out.
    """

    def __init__(self, bench: Bench, inputs: NDArray) -> None:
        recorder = _Recorder(bench, inputs)
        outputs, phases = recorder.run()
        order = np.argsort(outputs)
        self.inputs, self.outputs = inputs, outputs[order].astype(np.int32)
        last = _Stage(recorder.sources[order].astype(np.int32), phases[order], np.empty((0, 2)))
        self._stages = [*recorder.stages, last]
        longest = max(len(inputs), *(len(stage.sources) for stage in self._stages))
        self._buffers = np.empty((2, longest), complex)

    def replay(self, columns: NDArray, amplitudes: NDArray) -> tuple[NDArray, NDArray] | None:
        """The columns and amplitudes that these become, or None if one is not among the inputs."""
        vector, spare = self._buffers
        if not branching.scatter(self.inputs, columns, amplitudes, vector):
            return None
        for stage in self._stages:
            branching.replay_stage(vector, *stage, spare)
            vector, spare = spare, vector
        vector = vector[: len(self.outputs)]
        kept = vector.real**2 + vector.imag**2 > NEGLIGIBLE**2
        return self.outputs[kept], vector[kept]
