"""A sparse state, and how routines and matrices act on it."""

import math
from collections.abc import Sequence
from typing import Any

import cirq
import numpy as np
from numpy.typing import NDArray

from cirq_ode.compiler.unroll import QubitPool, unroll
from cirq_ode.fixed_point.phase import PreparePhaseGradient, PrepareTunedGradient
from cirq_ode.simulator.program import Program
from cirq_ode.tracing import Op, Routine, Step
from cirq_ode.tracing.routine import CALLS

# A few hundred megabytes at a typical width.
MAX_BRANCHES = 1 << 22

# What is left of an amplitude after it cancels in double precision.
_NEGLIGIBLE = 1e-15
_MAX_PENDING_STEPS = 1 << 16
_GRADIENTS = (PreparePhaseGradient, PrepareTunedGradient)
_HADAMARD = cirq.unitary(cirq.H)


class BranchLimitError(ValueError):
    """The state has more branches than the simulator was allowed."""

    def __init__(self, branches: int, limit: int) -> None:
        super().__init__(
            f"This needs {branches:,} branches or more, past the limit of {limit:,}. Fewer would "
            "come from method='lookup' or 'arithmetic', a larger epsilon or a lower order. "
            "cirq_ode.verify checks sampled paths at any size, and cirq.Simulator applies the "
            "series without its gates. Or raise max_branches."
        )


class SparseState:
    """Branches over numbered qubits, with ancillas taken from `pool` above the first ones.

    A phase gradient does not branch. It is an eigenstate of addition, so its adders run on a
    register that starts at zero, and what they add is then folded into each branch's phase.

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
        self._max_branches = max_branches
        self._fold_gradients = fold_gradients
        self._keys = np.zeros((1, 1), np.uint64)
        self._amplitudes = np.ones(1, complex)
        self._pending: list[Step] = []
        self._gradients: dict[tuple[int, ...], int] = {}

    @property
    def amplitudes(self) -> NDArray[np.complex128]:
        self._flush()
        return self._amplitudes

    def load(self, qubits: Sequence[int], bits: NDArray, amplitudes: NDArray) -> None:
        """Starts over from the branches whose values on `qubits` are the rows of `bits`."""
        self._check_size(len(amplitudes))
        self._keys = np.zeros((len(amplitudes), self.pool.size // 64 + 1), np.uint64)
        self._amplitudes = np.array(amplitudes, complex)
        for k, qubit in enumerate(qubits):
            self._keys[:, qubit >> 6] |= bits[:, k].astype(np.uint64) << np.uint64(qubit & 63)

    def bits(self, qubits: Sequence[int]) -> NDArray[np.uint8]:
        """One row for each branch, and one column for each of `qubits`."""
        self._flush()
        columns = np.array(qubits, np.uint64)
        return (self._keys[:, columns // 64] >> columns % 64 & 1).astype(np.uint8)

    def apply_step(self, step: Step) -> None:
        """Queues a classical step, so that a run of them is transposed once."""
        self._pending.append(step)
        if len(self._pending) >= _MAX_PENDING_STEPS:
            self._flush()

    def apply_routine(self, routine: Routine, qubits: Sequence[int]) -> None:
        for step in unroll(routine, qubits, self.pool, self._must_enter):
            op, _, targets, payload = step
            if op is Op.H:
                for target in targets:
                    self.apply_matrix(_HADAMARD, [target])
            elif op is Op.RY:
                self.apply_matrix(cirq.unitary(cirq.ry(math.tau * float(payload.turns))), targets)
            elif op is Op.RELEASE:
                self.project_on_zero(targets)
            elif op in CALLS and isinstance(payload.bloq, _GRADIENTS):
                self._flush()
                if op is Op.CALL:
                    self._gradients[targets] = payload.bloq.frequency
                else:
                    del self._gradients[targets]
            elif op is not Op.BORROW:
                self.apply_step(step)

    def apply_matrix(self, matrix: NDArray, qubits: Sequence[int]) -> None:
        from cirq_ode.simulator import kernels

        self._flush()
        positions = np.array(qubits, np.int64)
        keys, vectors = kernels.group_branches(self._keys, self._amplitudes, positions)
        self._keys, self._amplitudes = kernels.spread_branches(
            keys, vectors @ matrix.T, positions, _NEGLIGIBLE
        )
        self._check_size(len(self._amplitudes))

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
        outcome = values[self.sample(1, rng)[0]]
        norm = np.linalg.norm(self._amplitudes)
        self._keep((values == outcome).all(axis=1))
        self._amplitudes *= norm / np.linalg.norm(self._amplitudes)
        return outcome.tolist()

    def _must_enter(self, routine: Routine) -> bool:
        if isinstance(routine.bloq, _GRADIENTS):
            return not self._fold_gradients
        return not routine.is_classical

    def _keep(self, branches: Any) -> None:
        self._keys, self._amplitudes = self._keys[branches], self._amplitudes[branches]

    def _check_size(self, branches: int) -> None:
        if branches > self._max_branches:
            raise BranchLimitError(branches, self._max_branches)

    def _flush(self) -> None:
        if (missing := self.pool.size // 64 + 1 - self._keys.shape[1]) > 0:
            self._keys = np.pad(self._keys, ((0, 0), (0, missing)))
        steps, self._pending = self._pending, []
        if not steps or not len(self._keys):
            return
        self._program.run(steps, self._keys, self._amplitudes)
        for gradient, frequency in self._gradients.items():
            if any(op in CALLS and gradient[-1] in controls for op, controls, _, _ in steps):
                self.fold_gradient(gradient, frequency)

    def fold_gradient(self, gradient: Sequence[int], frequency: int) -> None:
        """Turns what was added to a gradient register into a phase, and clears the register."""
        # In 64-bit fractions of a turn, whole turns overflow away without rounding.
        weights = [(frequency << k + 64 >> len(gradient)) % 2**64 for k in range(len(gradient))]
        turns = (self.bits(gradient) @ np.array(weights, np.uint64)) / 2.0**64
        self._amplitudes *= np.exp(1j * math.tau * turns)
        for qubit in gradient:
            self._keys[:, qubit >> 6] &= ~np.uint64(1 << (qubit & 63))
