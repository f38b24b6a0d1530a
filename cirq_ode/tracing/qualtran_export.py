"""Turns a routine into a Qualtran decomposition."""

import itertools
import math
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from qualtran import Bloq, BloqBuilder, QBit, QDType, QUInt
from qualtran.bloqs import basic_gates
from qualtran.bloqs.mcmt import And

from cirq_ode.tracing.routine import ALLOCATING, CALLS, FREEING, Op, Routine

LEAVES: dict[Op, Bloq] = {
    Op.X: basic_gates.XGate(),
    Op.CX: basic_gates.CNOT(),
    Op.CCX: basic_gates.Toffoli(),
    Op.AND: And(),
    Op.UNAND: And().adjoint(),
    Op.Z: basic_gates.ZGate(),
    Op.CZ: basic_gates.CZ(),
    Op.S: basic_gates.SGate(),
    Op.S_INVERSE: basic_gates.SGate().adjoint(),
    Op.T: basic_gates.TGate(),
    Op.T_INVERSE: basic_gates.TGate().adjoint(),
    Op.H: basic_gates.Hadamard(),
}
_BOOKKEEPING = (Op.ALLOC, Op.FREE, Op.BORROW, Op.RELEASE)


def data_type(width: int) -> QDType:
    return QBit() if width == 1 else QUInt(width)


def _bloq(op: Op, payload: Any) -> Bloq:
    if op in CALLS:
        return payload.bloq if op is Op.CALL else payload.bloq.adjoint()
    if op is Op.PHASE:
        return basic_gates.ZPowGate(2 * float(payload.turns), eps=payload.tolerance)
    if op is Op.RY:
        return basic_gates.Ry(math.tau * float(payload.turns), eps=payload.tolerance)
    if op is Op.GLOBAL_PHASE:
        return basic_gates.GlobalPhase(exponent=2 * float(payload.turns))
    return LEAVES[op]


def _applications(op: Op, controls: Sequence[int], targets: Sequence[int]) -> list[tuple[int, ...]]:
    """The wires of each bloq that a step stands for."""
    if op in (Op.CX, Op.CZ):
        return list(itertools.product(controls, targets))
    if controls or not targets or op in CALLS:
        return [(*controls, *targets)]
    return [(target,) for target in targets]


def callee_counts(routine: Routine) -> dict[Bloq, int]:
    counts: Counter[Bloq] = Counter()
    for op, controls, targets, payload in routine.steps:
        if op not in _BOOKKEEPING:
            counts[_bloq(op, payload)] += len(_applications(op, controls, targets))
    return dict(counts)


def add_routine(bb: BloqBuilder, routine: Routine, soqs: Mapping[str, Any]) -> dict[str, Any]:
    """Adds the routine's steps to `bb`, and returns its outgoing soquets."""
    qubits: dict[int, Any] = {}

    def split(soq: Any, wires: Sequence[int]) -> None:
        parts = soq if isinstance(soq, np.ndarray) else [soq] if len(wires) == 1 else bb.split(soq)
        qubits.update(zip(reversed(wires), parts, strict=True))

    def join(wires: Sequence[int], as_array: bool = False) -> Any:
        parts = np.array([qubits.pop(wire) for wire in reversed(wires)])
        return (
            parts
            if as_array
            else parts[0]
            if len(wires) == 1
            else bb.join(parts, QUInt(len(wires)))
        )

    def apply(bloq: Bloq, wires: Sequence[int]) -> None:
        remaining = iter(wires)
        ports = {r.name: list(itertools.islice(remaining, r.total_bits())) for r in bloq.signature}
        ins = {r.name: join(ports[r.name], bool(r.shape)) for r in bloq.signature.lefts()}
        for name, soq in bb.add_d(bloq, **ins).items():
            split(soq, ports[name])

    for name, soq in soqs.items():
        split(soq, routine.shared[name])
    for op, controls, targets, payload in routine.steps:
        if op not in _BOOKKEEPING:
            for wires in _applications(op, controls, targets):
                apply(_bloq(op, payload), wires)
        elif op in ALLOCATING:
            qubits.update({wire: bb.allocate(dtype=QBit()) for wire in targets})
        elif op in FREEING:
            for wire in targets:
                bb.free(qubits.pop(wire), dirty=op is Op.RELEASE)
    return {
        name: join(wires) for name, wires in (routine.shared | routine.produced).items() if wires
    }
