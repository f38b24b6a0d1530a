"""Turns a routine into a Qualtran decomposition."""

import itertools
import math
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
from qualtran import Bloq, BloqBuilder, QBit, Register, Signature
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


def split_register(bb: BloqBuilder, register: Register, soqs: Any) -> list[Any]:
    """One soquet for each of a register's qubits, the most significant first."""
    parts = list(np.ravel(soqs)) if register.shape else [soqs]
    return parts if register.dtype == QBit() else [q for part in parts for q in bb.split(part)]


def join_register(bb: BloqBuilder, register: Register, qubits: Iterable[Any]) -> Any:
    """The inverse of `split_register`."""
    rows = np.array(list(qubits), dtype=object).reshape(-1, register.bitsize)
    parts = [row[0] if register.dtype == QBit() else bb.join(row, register.dtype) for row in rows]
    return np.array(parts, dtype=object).reshape(register.shape) if register.shape else parts[0]


def add_routine(
    bb: BloqBuilder, routine: Routine, signature: Signature, soqs: Mapping[str, Any]
) -> dict[str, Any]:
    """Adds the routine's steps to `bb`, and returns its outgoing soquets."""
    qubits: dict[int, Any] = {}

    def split(register: Register, soq: Any, wires: Sequence[int]) -> None:
        qubits.update(zip(reversed(wires), split_register(bb, register, soq), strict=True))

    def join(register: Register, wires: Sequence[int]) -> Any:
        return join_register(bb, register, (qubits.pop(wire) for wire in reversed(wires)))

    def apply(bloq: Bloq, wires: Sequence[int]) -> None:
        remaining, signature = iter(wires), bloq.signature
        ports = {r.name: list(itertools.islice(remaining, r.total_bits())) for r in signature}
        outputs = bb.add_d(bloq, **{r.name: join(r, ports[r.name]) for r in signature.lefts()})
        for register in signature.rights():
            split(register, outputs[register.name], ports[register.name])

    ports = {name: wires for name, wires in (routine.shared | routine.produced).items() if wires}
    own = {register.name: register for register in signature}
    for name, soq in soqs.items():
        split(own[name], soq, ports[name])
    for op, controls, targets, payload in routine.steps:
        if op not in _BOOKKEEPING:
            for wires in _applications(op, controls, targets):
                apply(_bloq(op, payload), wires)
        elif op in ALLOCATING:
            qubits.update({wire: bb.allocate(dtype=QBit()) for wire in targets})
        elif op in FREEING:
            # Leaky wires too are freed as clean: a dirty Free's adjoint borrows an unknown state.
            for wire in targets:
                bb.free(qubits.pop(wire))
    return {name: join(own[name], wires) for name, wires in ports.items()}
