"""Turns any Qualtran bloq into a routine, by walking its decomposition."""

import functools
import numbers
from collections.abc import Sequence
from fractions import Fraction

import cirq
import numpy as np
from qualtran import (
    Adjoint,
    Bloq,
    BloqBuilder,
    CompositeBloq,
    Controlled,
    DecomposeNotImplementedError,
    DecomposeTypeError,
    LeftDangle,
    QUInt,
    RightDangle,
    Side,
)
from qualtran.bloqs import basic_gates, bookkeeping
from qualtran.bloqs.arithmetic import Add
from qualtran.bloqs.mcmt import And
from qualtran.cirq_interop import cirq_gate_to_bloq

from cirq_ode.tracing.bloq import TracedBloq
from cirq_ode.tracing.builder import Builder, bit
from cirq_ode.tracing.one_qubit import SHARED_TOLERANCE, add_one_qubit
from cirq_ode.tracing.qualtran_export import LEAVES
from cirq_ode.tracing.routine import Op, Routine, Step

Ports = dict[str, Sequence[int]]

_LEAF_OPS = {bloq: op for op, bloq in LEAVES.items()}
_ONE_QUBIT_GATES = (
    basic_gates.YGate,
    basic_gates.Rx,
    basic_gates.Ry,
    basic_gates.Rz,
    basic_gates.XPowGate,
    basic_gates.YPowGate,
)
_RELABELLINGS = (
    bookkeeping.Split,
    bookkeeping.Join,
    bookkeeping.Cast,
    bookkeeping.Partition,
    basic_gates.Identity,
)


@functools.cache
def adder(width: int) -> Routine:
    """Qualtran's `Add` on two registers `a` and `b` of one width: b += a, modulo 2^width."""
    bloq = Add(QUInt(width))
    shared = {"a": tuple(range(width)), "b": tuple(range(width, 2 * width))}
    return Routine(bloq, shared, {}, lambda: _adder_steps(bloq, width))


def _adder_steps(bloq: Add, width: int) -> list[Step]:
    """Reads the adder's own gates. Its `decompose_bloq` takes time quadratic in the width."""
    qubits = np.array(cirq.LineQubit.range(2 * width))
    context = cirq.DecompositionContext(cirq.SimpleQubitManager())
    gates = bloq.decompose_from_registers(
        context=context, a=qubits[:width][::-1], b=qubits[width:][::-1]
    )
    wire_of = {qubit: wire for wire, qubit in enumerate(qubits)}
    steps: list[Step] = []
    for op in cirq.flatten_to_ops(gates):
        *controls, target = (wire_of.setdefault(qubit, len(wire_of)) for qubit in op.qubits)
        steps.append((_LEAF_OPS[cirq_gate_to_bloq(op.gate)], tuple(controls), (target,), None))
    return steps


def routine_of(bloq: Bloq) -> Routine:
    """The routine of any bloq whose leaves are known gates. An unknown leaf is an error."""
    return bloq.routine if isinstance(bloq, TracedBloq) else _import(bloq)


def _import(bloq: Bloq) -> Routine:
    c = Builder()
    shared = {r.name: c.name_wires(r.total_bits()) for r in bloq.signature.lefts()}
    inputs: Ports = {name: wires[::-1] for name, wires in shared.items()}
    outputs = _apply(c, bloq, inputs)
    through = [r.name for r in bloq.signature if r.side == Side.THRU]
    _swap_home(
        c,
        [wire for name in through for wire in outputs[name]],
        [wire for name in through for wire in inputs[name]],
    )
    produced = {name: wires[::-1] for name, wires in outputs.items() if name not in through}
    return c.finish(bloq, shared, produced)


def _swap_home(c: Builder, places: list[int], homes: list[int]) -> None:
    """Makes a decomposition's relabelling of wires physical."""
    if sorted(places) != sorted(homes):
        raise ValueError("A bloq that replaces the qubits of its own registers is not supported.")
    for k, home in enumerate(homes):
        if (place := places[k]) != home:
            for control, target in ((place, home), (home, place), (place, home)):
                c.xor(bit(control), target)
            places[places.index(home)], places[k] = place, home


def _apply(c: Builder, bloq: Bloq, inputs: Ports) -> Ports:
    """Adds `bloq` to `c`. Here wires are in Qualtran's order, the most significant first."""
    wires = [wire for r in bloq.signature.lefts() for wire in inputs[r.name]]
    inner = bloq.subbloq if isinstance(bloq, Adjoint) else bloq
    if isinstance(inner, TracedBloq) or (isinstance(inner, Add) and inner.a_dtype == inner.b_dtype):
        routine = inner.routine if isinstance(inner, TracedBloq) else adder(len(inputs["a"]))
        return _call(c, routine, inputs, inverse=inner is not bloq)
    if isinstance(bloq, basic_gates.Power) and isinstance(bloq.power, numbers.Integral):
        _repeat(c, _import(bloq.bloq), inputs, int(bloq.power))
        return inputs
    if isinstance(bloq, Controlled) and isinstance(bloq.subbloq, TracedBloq):
        bloq = _own_controlled_form(bloq)
    if isinstance(bloq, bookkeeping.Allocate | basic_gates.ZeroState):
        wires = list(c.alloc(bloq.signature.n_qubits()))
    elif isinstance(bloq, bookkeeping.Free | basic_gates.ZeroEffect):
        c.gate(Op.FREE, *wires)
    elif isinstance(bloq, And):
        wires += c.name_wires(0 if bloq.uncompute else 1)
        inverted = [
            wire for wire, value in zip(wires, (bloq.cv1, bloq.cv2), strict=False) if not value
        ]
        c.gate(Op.X, *inverted)
        c.add(Op.UNAND if bloq.uncompute else Op.AND, wires[:2], wires[2:])
        c.gate(Op.X, *inverted)
    elif not isinstance(bloq, CompositeBloq) and bloq in _LEAF_OPS:
        c.add(_LEAF_OPS[bloq], wires[:-1], wires[-1:])
    elif not isinstance(bloq, _RELABELLINGS) and not _apply_small_gate(c, bloq, wires):
        return _apply_decomposition(c, bloq, inputs)
    remaining = iter(wires)
    return {
        r.name: [next(remaining) for _ in range(r.total_bits())] for r in bloq.signature.rights()
    }


def _call(c: Builder, routine: Routine, inputs: Ports, inverse: bool) -> Ports:
    shared = {name: inputs.get(name, ())[::-1] for name in routine.shared}
    if inverse:
        consumed = [wire for name in routine.produced for wire in inputs.get(name, ())[::-1]]
        c.add(Op.UNCALL, [wire for wires in shared.values() for wire in wires], consumed, routine)
    else:
        shared |= c.call(routine, **shared)
    return {name: wires[::-1] for name, wires in shared.items() if wires}


def _repeat(c: Builder, routine: Routine, inputs: Ports, times: int) -> None:
    """Doubles the routine, where Qualtran's `Power` would write out every repetition."""
    for position in range(times.bit_length()):
        if position:
            twice = Builder()
            shared = {name: twice.name_wires(len(wires)) for name, wires in routine.shared.items()}
            twice.call(routine, **shared)
            twice.call(routine, **shared)
            routine = twice.finish(None, shared, {})
        if times >> position & 1:
            _call(c, routine, inputs, inverse=False)


def _own_controlled_form(bloq: Controlled) -> Bloq:
    """What `subbloq.controlled` gives, on the same registers, if the class has a way of its own."""
    if type(bloq.subbloq).get_ctrl_system is Bloq.get_ctrl_system or bloq.ctrl_spec.num_cbits:
        return bloq
    _, add = bloq.subbloq.get_ctrl_system(bloq.ctrl_spec)
    bb, soqs = BloqBuilder.from_signature(bloq.signature)
    controls, targets = add(bb, [soqs.pop(name) for name in bloq.ctrl_reg_names], soqs)
    names = (register.name for register in bloq.signature.rights())
    return bb.finalize(**dict(zip(names, (*controls, *targets), strict=True)))


def _apply_small_gate(c: Builder, bloq: Bloq, wires: Sequence[int]) -> bool:
    """Adds the bloq if it is one of Qualtran's other leaves."""
    tolerance = float(getattr(bloq, "eps", SHARED_TOLERANCE))
    if isinstance(bloq, basic_gates.GlobalPhase):
        c.global_phase(Fraction(bloq.exponent) / 2)
    elif isinstance(bloq, basic_gates.ZPowGate):
        c.phase(bit(*wires), Fraction(bloq.exponent) / 2, tolerance)
    elif isinstance(bloq, _ONE_QUBIT_GATES):
        op, _ = bloq.as_cirq_op(cirq.SimpleQubitManager(), q=np.array([cirq.LineQubit(0)]))
        add_one_qubit(c, cirq.unitary(op), wires[0], tolerance)
    elif isinstance(bloq, basic_gates.TwoBitSwap | basic_gates.TwoBitCSwap):
        *control, a, b = wires
        c.xor(bit(b), a)
        c.add(Op.CCX if control else Op.CX, (*control, a), (b,))
        c.xor(bit(b), a)
    elif isinstance(bloq, basic_gates.CYGate):
        c.gate(Op.S_INVERSE, wires[1])
        c.xor(bit(wires[0]), wires[1])
        c.gate(Op.S, wires[1])
    else:
        return False
    return True


def _apply_decomposition(c: Builder, bloq: Bloq, inputs: Ports) -> Ports:
    try:
        composite = bloq if isinstance(bloq, CompositeBloq) else bloq.decompose_bloq()
    except (DecomposeNotImplementedError, DecomposeTypeError) as error:
        raise ValueError(f"{bloq} is no known gate and has no decomposition.") from error
    # Wires are keyed by the port that emits them, as soquets need not stay hashable.
    emitted: dict[tuple[object, str, tuple[int, ...]], Sequence[int]] = {}

    def emit(instance: object, registers: Sequence, ports: Ports) -> None:
        for r in registers:
            for k, index in enumerate(r.all_idxs()):
                emitted[instance, r.name, index] = ports[r.name][k * r.bitsize :][: r.bitsize]

    def collect(connections: Sequence) -> Ports:
        ports: dict[str, list[int]] = {}
        for connection in sorted(connections, key=lambda connection: connection.right.idx):
            source = connection.left
            wires = emitted.pop((source.binst, source.reg.name, source.idx))
            ports.setdefault(connection.right.reg.name, []).extend(wires)
        return dict(ports)

    emit(LeftDangle, list(composite.signature.lefts()), inputs)
    for instance, incoming, _ in composite.iter_bloqnections():
        outputs = _apply(c, instance.bloq, collect(incoming))
        emit(instance, list(instance.bloq.signature.rights()), outputs)
    return collect([link for link in composite.connections if link.right.binst is RightDangle])
