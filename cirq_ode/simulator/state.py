"""A sparse state, and how routines and matrices act on it."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cirq_ode.compiler.unroll import QubitPool, unroll
from cirq_ode.fixed_point.phase import PreparePhaseGradient, PrepareTunedGradient
from cirq_ode.simulator.layer import ONE_QUBIT_OPS, Matrix, matrix_of, product
from cirq_ode.simulator.program import Program
from cirq_ode.tracing import Op, Routine, Step
from cirq_ode.tracing.routine import CALLS, inverted

# A few hundred megabytes at a typical width.
MAX_BRANCHES = 1 << 22

# The kernels number branches in 32 bits.
_MOST_BRANCHES = 1 << 30
# What is left of an amplitude after it cancels in double precision.
NEGLIGIBLE = 1e-15
_MAX_PENDING_STEPS = 1 << 16
# So that the amplitudes over a layer's qubits stay in the processor's cache.
_MAX_LAYER_QUBITS = 14
_GRADIENTS = (PreparePhaseGradient, PrepareTunedGradient)
_ADVICE_FOR_GATES = (
    "An evolution takes far fewer if it is not decomposed first, and cirq.Simulator holds a dense "
    "state in less room."
)


class BranchLimitError(ValueError):
    """The state has more branches than the simulator was allowed."""

    def __init__(self, branches: int, limit: int, advice: str = _ADVICE_FOR_GATES) -> None:
        super().__init__(
            f"This needs {branches:,} branches or more, past the limit of {limit:,}. {advice} Or "
            "raise max_branches."
        )
        self.branches, self._arguments = branches, (branches, limit, advice)

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), self._arguments


class SparseState:
    """Branches over numbered qubits, with ancillas taken from `pool` above the first ones.

    A phase gradient does not branch. It is an eigenstate of addition, so its adders run on a
    register that starts at zero, and what they add is then folded into each branch's phase.

    Gates wait until the state is needed, so that one pass over the branches applies many: first a
    run of classical steps, and then a layer, which is one matrix on each of several qubits.

    Attributes:
        lost: The probability that was projected away when ancillas were released.
    """

    def __init__(
        self,
        num_qubits: int,
        program: Program | None = None,
        max_branches: int = MAX_BRANCHES,
        fold_gradients: bool = True,
    ) -> None:
        self.pool = QubitPool(num_qubits)
        self.lost = 0.0
        self._program = program or Program()
        self._max_branches = int(min(max_branches, _MOST_BRANCHES))
        self._fold_gradients = fold_gradients
        self._keys = np.zeros((1, 1), np.uint64)
        self._amplitudes = np.ones(1, complex)
        self._pending: list[Step] = []
        self._layer: dict[int, Matrix] = {}
        self._gradients: dict[tuple[int, ...], int] = {}

    @property
    def amplitudes(self) -> NDArray[np.complex128]:
        self._flush()
        return self._amplitudes

    def load(self, qubits: Sequence[int], bits: NDArray, amplitudes: NDArray) -> None:
        """Starts over from the branches whose values on `qubits` are the rows of `bits`."""
        self._check_size(len(amplitudes))
        self._pending, self._layer = [], {}
        self._keys, self._amplitudes = self._keys_of(qubits, bits), np.array(amplitudes, complex)

    def _keys_of(self, qubits: Sequence[int], bits: NDArray) -> NDArray[np.uint64]:
        keys = np.zeros((len(bits), self.pool.size // 64 + 1), np.uint64)
        for k, qubit in enumerate(qubits):
            keys[:, qubit >> 6] |= bits[:, k].astype(np.uint64) << np.uint64(qubit & 63)
        return keys

    def bits(self, qubits: Sequence[int]) -> NDArray[np.uint8]:
        """One row for each branch, and one column for each of `qubits`."""
        self._flush()
        columns = np.array(qubits, np.int64)
        octets = self._keys.astype("<u8", copy=False).view(np.uint8)
        shifted: NDArray = octets[:, columns // 8] >> (columns % 8).astype(np.uint8)
        return shifted & 1

    def apply_step(self, step: Step) -> None:
        """Queues a gate, or a call to a classical routine."""
        op, controls, targets, payload = step
        if op is Op.H or op is Op.RY:
            for target in targets:
                self._add_to_layer(matrix_of(op, payload), target)
            return
        # A step on other qubits than the layer's commutes with it, and so may run before it.
        if self._layer and not self._layer.keys().isdisjoint(controls + targets):
            if op in ONE_QUBIT_OPS:
                for target in self._layer.keys() & targets:
                    self._add_to_layer(matrix_of(op, payload), target)
                if not (rest := tuple(t for t in targets if t not in self._layer)):
                    return
                step = op, controls, rest, payload
            else:
                self._flush()
        self._pending.append(step)
        if len(self._pending) >= _MAX_PENDING_STEPS:
            self._flush()

    def apply_routine(self, routine: Routine, qubits: Sequence[int]) -> None:
        for step in unroll(routine, qubits, self.pool, self._must_enter):
            op, _, targets, payload = step
            if op is Op.RELEASE:
                self.project_on_zero(targets)
            elif op in CALLS and isinstance(payload.bloq, _GRADIENTS):
                self._flush()
                if op is Op.CALL:
                    self._gradients[targets] = payload.bloq.frequency
                else:
                    del self._gradients[targets]
            elif op in CALLS and not payload.is_classical:
                self._apply_unopened(step)
            elif op is not Op.BORROW:
                self.apply_step(step)

    def apply_matrix(self, matrix: NDArray, qubits: Sequence[int]) -> None:
        if len(qubits) == 1:
            self._add_to_layer(tuple(matrix.ravel().tolist()), qubits[0])
            return
        from cirq_ode.simulator import branching

        self._flush()
        positions = np.array(qubits, np.int64)
        distinct, groups, columns = branching.group(self._keys, positions)
        vectors = np.zeros((len(distinct), len(matrix)), complex)
        np.add.at(vectors, (groups, columns), self._amplitudes)
        vectors = vectors @ matrix.T
        kept = np.abs(vectors) > NEGLIGIBLE
        groups, columns = (indices.astype(np.int32) for indices in np.nonzero(kept))
        self._check_size(len(groups))
        self._keys = branching.ungroup(distinct, groups, columns, positions)
        self._amplitudes = vectors[kept]

    def project_on_zero(self, qubits: Sequence[int]) -> None:
        kept = ~self.bits(qubits).any(axis=1)
        self.lost += float(np.sum(np.abs(self._amplitudes[~kept]) ** 2))
        self._keep(kept)

    def sample(self, number: int, rng: np.random.RandomState) -> NDArray[np.int64]:
        """Branch numbers, drawn by their probability given that nothing leaked."""
        weights = np.abs(self.amplitudes) ** 2
        return rng.choice(len(weights), number, p=weights / weights.sum())

    def measure(self, qubits: Sequence[int], rng: np.random.RandomState) -> list[int]:
        """Collapses `qubits`. The state keeps its norm, so that earlier leakage still shows."""
        values = self.bits(qubits)
        # A reset most often follows a measurement, and then its outcome is certain.
        if len(values) and (values == values[0]).all():
            # The draw keeps a seed's later outcomes the same as if this one had been in doubt.
            rng.random_sample()
            return values[0].tolist()
        outcome = values[self.sample(1, rng)[0]]
        norm = np.linalg.norm(self._amplitudes)
        self._keep((values == outcome).all(axis=1))
        self._amplitudes *= norm / np.linalg.norm(self._amplitudes)
        return outcome.tolist()

    def _must_enter(self, routine: Routine) -> bool:
        if isinstance(routine.bloq, _GRADIENTS):
            return not self._fold_gradients
        return not routine.is_classical

    def _apply_unopened(self, call: Step) -> None:
        """Applies a call that branches, and that a subclass's `_must_enter` refused."""
        raise NotImplementedError

    def _keep(self, branches: Any) -> None:
        rows = np.flatnonzero(branches)
        self._keys, self._amplitudes = self._keys.take(rows, axis=0), self._amplitudes[rows]

    def _check_size(self, branches: int) -> None:
        if branches > self._max_branches:
            raise BranchLimitError(branches, self._max_branches)

    def _add_to_layer(self, matrix: Matrix, qubit: int) -> None:
        if qubit in self._layer:
            matrix = product(matrix, self._layer[qubit])
        elif len(self._layer) == _MAX_LAYER_QUBITS:
            self._flush()
        self._layer[qubit] = matrix

    def _flush(self) -> None:
        if (missing := self.pool.size // 64 + 1 - self._keys.shape[1]) > 0:
            self._keys = np.pad(self._keys, ((0, 0), (0, missing)))
        steps, layer, self._pending, self._layer = self._pending, self._layer, [], {}
        if steps and len(self._keys):
            self._run_classical(steps)
        if layer:
            self._apply_layer(dict(sorted(layer.items(), reverse=True)))

    def _run_classical(self, steps: Sequence[Step]) -> None:
        self._program.run(steps, self._keys, self._amplitudes)
        for gradient, frequency in self._gradients.items():
            if any(op in CALLS and gradient[-1] in controls for op, controls, _, _ in steps):
                self.fold_gradient(gradient, frequency)

    def _apply_layer(self, layer: dict[int, Matrix]) -> None:
        from cirq_ode.simulator import branching

        positions, matrices = np.array(list(layer), np.int64), np.array([*layer.values()], complex)
        distinct, groups, columns = branching.group(self._keys, positions)
        limit = self._max_branches
        groups, columns, amplitudes = branching.apply_layer(
            len(distinct), groups, columns, self._amplitudes, matrices, NEGLIGIBLE, limit
        )
        self._check_size(len(amplitudes))
        self._keys = branching.ungroup(distinct, groups, columns, positions)
        self._amplitudes = amplitudes

    def fold_gradient(self, gradient: Sequence[int], frequency: int) -> None:
        """Turns what was added to a gradient register into a phase, and clears the register."""
        from cirq_ode.simulator import kernels

        self._flush()
        weights = [(frequency << k + 64 >> len(gradient)) % 2**64 for k in range(len(gradient))]
        kernels.fold_into_phase(
            self._keys, self._amplitudes, np.array(gradient, np.int64), np.array(weights, np.uint64)
        )


def opened(call: Step) -> Routine:
    """The steps of a call that produces no wire, as a routine of no bloq."""
    op, _, _, routine = call
    steps = routine.steps if op is Op.CALL else list(inverted(routine.steps))
    return Routine(None, routine.shared, {}, lambda: steps)
