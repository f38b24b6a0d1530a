"""The base class of this package's bloqs."""

from __future__ import annotations

import abc
import contextlib
import copy
import gc
import weakref
from collections.abc import Iterator, Mapping
from functools import cached_property
from typing import Any, ClassVar

from qualtran import Adjoint, Bloq, BloqBuilder, QAny, Register, Side, Signature
from qualtran.resource_counting import CostKey, QubitCount

from cirq_ode.tracing import qualtran_export
from cirq_ode.tracing.builder import Builder, Wires
from cirq_ode.tracing.dtypes import DType, resolve, turns
from cirq_ode.tracing.routine import Routine
from cirq_ode.tracing.tally import breakdown, total

# Equal bloqs share a routine, for as long as one of them or a caller holds it.
_routines: weakref.WeakValueDictionary[Bloq, Routine] = weakref.WeakValueDictionary()


@contextlib.contextmanager
def _collector_paused() -> Iterator[None]:
    """Steps form no cycles, and Python's cycle collector would go over them again and again."""
    was_running = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_running:
            gc.enable()


class TracedBloq(Bloq):
    """A bloq whose circuit is its `trace` method.

    The signature holds `registers`, then the ambient ones that it uses, such as `gradient`, then
    those that `trace` returns, then `junk` for workspace that only the adjoint clears.
    Registers are big-endian in Qualtran, as usual there, and little-endian lists in `trace`.
    """

    # The row that this bloq and all inside it get in a breakdown of costs.
    label: ClassVar[str | None] = None
    # Its name in the paper, under which `bloqs.parts` gives it.
    symbol: ClassVar[str | None] = None

    @property
    @abc.abstractmethod
    def registers(self) -> Mapping[str, int]:
        """The width of each register that goes in and comes out."""

    @property
    def dtypes(self) -> Mapping[str, DType]:
        """The type of each register that holds one number. Other registers are `QAny`."""
        return {}

    @abc.abstractmethod
    def trace(self, c: Builder, *args: Any, **wires: Any) -> Mapping[str, Wires] | None:
        """Applies the gates, and returns the registers that they produce."""

    @cached_property
    def routine(self) -> Routine:
        if (routine := _routines.get(self)) is None:
            # The routine names a copy. A cycle would leave millions of steps to the collector.
            twin, builder = copy.copy(self), Builder()
            twin.__dict__.update(self.__dict__)
            shared = {name: builder.name_wires(width) for name, width in self.registers.items()}
            with _collector_paused():
                routine = builder.finish(twin, shared, self.trace(builder, **shared) or {})
            _routines[twin] = routine
        return routine

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "routine"}

    @property
    def signature(self) -> Signature:
        routine = self.routine
        gradients = [name for name, frequency in routine.ambient.items() if frequency]
        dtypes = {**dict.fromkeys(gradients, turns), **self.dtypes}
        return Signature(
            Register(name, resolve(dtypes.get(name, QAny), len(wires)), side=side)
            for side, registers in ((Side.THRU, routine.shared), (Side.RIGHT, routine.produced))
            for name, wires in registers.items()
            if wires
        )

    def build_composite_bloq(self, bb: BloqBuilder, **soqs: Any) -> dict[str, Any]:
        return qualtran_export.add_routine(bb, self.routine, self.signature, soqs)

    def build_call_graph(self, ssa: Any) -> dict[Bloq, int]:
        return qualtran_export.callee_counts(self.routine)

    def my_static_costs(self, cost_key: CostKey) -> Any:
        if isinstance(cost_key, QubitCount):
            return total(breakdown(self.routine)).qubits
        return NotImplemented

    def adjoint(self) -> Bloq:
        return _TracedAdjoint(self)

    def __str__(self) -> str:
        return type(self).__name__


class _TracedAdjoint(Adjoint):
    """Qualtran's `Adjoint`, and equal to it, but with no need to decompose to count its qubits."""

    def my_static_costs(self, cost_key: CostKey) -> Any:
        if isinstance(cost_key, QubitCount):
            return self.subbloq.my_static_costs(cost_key)
        return NotImplemented

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Adjoint) and self.subbloq == other.subbloq

    __hash__ = Adjoint.__hash__
