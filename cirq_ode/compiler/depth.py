"""The T-depth of the flat circuit, without unrolling what repeats.

Each qubit has a *depth*: the most T gates on any chain of gates that ends on it. Gates wait for
their qubits, reused ancillas included, and for the measurements that they depend on. A large
routine is followed only a few times. After that an earlier run is replayed, late enough that every
qubit is ready for it. So the result is the depth of a real schedule, and never below the least.
"""

import itertools
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import cirq
import numpy as np
from numpy.typing import NDArray

from cirq_ode.compiler import synthesis
from cirq_ode.compiler.source import Call, Source
from cirq_ode.compiler.unroll import QubitPool, unroll
from cirq_ode.tracing import Op, Routine, Step
from cirq_ode.tracing.routine import CALLS
from cirq_ode.tracing.tally import breakdown, total

# A routine with fewer gates is always followed.
_FEW_GATES = 20_000
# The part of a routine's depth by which a replay may be late.
_SLACK = 0.02
# After so many runs a replay need only start on time. After the most, it starts with qubits level.
_ENOUGH_RUNS, _MOST_RUNS = 3, 6
# A repeated subcircuit is followed for three times so many turns, and the last of them replayed.
_TURNS = 8
_T_GATES = (Op.T, Op.T_INVERSE)


class _Run(NamedTuple):
    """The depths of a routine's qubits and workspace, less their largest at the start."""

    before: NDArray
    after: NDArray


def t_depth(source: Source, unitary: bool) -> int:
    return _Schedule(source, unitary).finish()


class _Schedule:
    def __init__(self, source: Source, unitary: bool) -> None:
        self._source, self._unitary = source, unitary
        self._depths = [0] * max(total(source.breakdown).qubits, len(source.qubits))
        self._pool = QubitPool(len(source.qubits))
        self._runs: dict[tuple[Routine, Op, bool], list[_Run]] = defaultdict(list)
        self._is_small: dict[Routine, bool] = {}
        self._keys: dict[cirq.MeasurementKey, int] = defaultdict(int)
        # The qubits in use within each repeated subcircuit that is under way.
        self._in_use: list[set[int]] = []

    def finish(self) -> int:
        depths, index = self._depths, {q: k for k, q in enumerate(self._source.qubits)}
        for item, _ in self._source.items(turns=self._turns):
            qubits = [index[qubit] for qubit in item.qubits]
            used = qubits + (self._workspace(item.routine) if isinstance(item, Call) else [])
            for in_use in self._in_use:
                in_use.update(used)
            conditions = item.conditions if isinstance(item, Call) else item.classical_controls
            ready = max((self._keys[key] for each in conditions for key in each.keys), default=0)
            if not isinstance(item, Call):
                ready = max(ready, *(depths[qubit] for qubit in qubits))
                self._keys.update(dict.fromkeys(cirq.measurement_key_objs(item), ready))
            for qubit in used if ready else ():
                depths[qubit] = max(depths[qubit], ready)
            if isinstance(item, Call):
                self._follow(item.routine, Op.CALL, qubits, not (self._unitary or conditions))
        return max(depths, default=0)

    def _turns(self, repeats: int) -> Iterator[int]:
        """Stands for range(repeats), and moves the depths on for the turns that it skips."""
        blocks = max(0, repeats - 3 * _TURNS) // _TURNS
        self._in_use.append(set())
        yield from range(repeats - _TURNS * (blocks + 1) if blocks else repeats)
        before, keys = list(self._depths), dict(self._keys)
        yield from range(_TURNS if blocks else 0)
        used = self._in_use.pop()
        skipped = blocks * max((self._depths[qubit] - before[qubit] for qubit in used), default=0)
        for qubit in used:
            self._depths[qubit] += skipped
        for key, depth in self._keys.items():
            self._keys[key] += skipped * (depth != keys.get(key))

    def _workspace(self, routine: Routine) -> list[int]:
        """The qubits that a call would take next, in the order in which it takes them."""
        size = total(breakdown(routine)).qubits - len(routine.shared_wires)
        qubits = [self._pool.take() for _ in range(size)]
        self._pool.give_back(qubits)
        return qubits

    def _follows(self, routine: Routine) -> bool:
        """What a routine leaves standing changes the pool, so such a routine is not replayed."""
        if routine not in self._is_small:
            self._is_small[routine] = total(breakdown(routine)).gates.total() < _FEW_GATES
        return self._is_small[routine] or bool(routine.produced_wires)

    def _follow(self, routine: Routine, op: Op, qubits: Sequence[int], measured: bool) -> None:
        depths = self._depths
        steps = unroll(routine, qubits, self._pool, lambda r: r is routine or self._follows(r), op)
        for op, controls, targets, payload in steps:
            if op is Op.CX or op is Op.CZ:
                for a, b in itertools.product(controls, targets):
                    if depths[a] < depths[b]:
                        depths[a] = depths[b]
                    else:
                        depths[b] = depths[a]
            elif op is Op.UNAND and measured:
                a, b = controls
                depths[a] = depths[b] = max(depths[a], depths[b], depths[targets[0]])
            elif op in synthesis.EXPANSIONS:
                self._expand(synthesis.EXPANSIONS[op], controls + targets)
            elif op in _T_GATES:
                for target in targets:
                    depths[target] += 1
            elif op is Op.PHASE or op is Op.RY:
                gates = synthesis.synthesise(op, self._source.with_tolerance(payload))
                depths[targets[0]] += sum(gate[0] in _T_GATES for gate in gates)
            elif op in CALLS:
                self._call(payload, op, controls, measured)

    def _expand(self, steps: Sequence[Step], qubits: Sequence[int]) -> None:
        depths = self._depths
        for op, controls, (target,), _ in steps:
            if controls:
                a, b = qubits[controls[0]], qubits[target]
                depths[a] = depths[b] = max(depths[a], depths[b])
            elif op in _T_GATES:
                depths[qubits[target]] += 1

    def _call(self, routine: Routine, op: Op, qubits: Sequence[int], measured: bool) -> None:
        used, runs = [*qubits, *self._workspace(routine)], self._runs[routine, op, measured]
        # Depths can outgrow NumPy's integers.
        now = np.array([self._depths[qubit] for qubit in used], object)
        now -= (start := now.max())
        replays = []
        for before, after in runs:
            late, slack = now - before, _SLACK * after.max()
            if late.max() <= slack and (len(runs) >= _ENOUGH_RUNS or -late.min() <= slack):
                replays.append(after + late.max())
        if replays:
            self._set(used, start + min(replays, key=max))
            return
        if len(runs) >= _MOST_RUNS:
            self._set(used, start + (now := 0 * now))
        self._follow(routine, op, qubits, measured)
        runs.append(_Run(now, np.array([self._depths[qubit] - start for qubit in used], object)))

    def _set(self, qubits: Sequence[int], depths: NDArray) -> None:
        for qubit, depth in zip(qubits, depths, strict=True):
            self._depths[qubit] = depth
