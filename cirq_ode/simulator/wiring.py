"""Checks that a routine uses only wires that exist. The kernels index memory on that promise."""

from cirq_ode.tracing import Op, Routine
from cirq_ode.tracing.routine import ALLOCATING, CALLS, FREEING

_TWO_CONTROLS = frozenset({Op.CCX, Op.AND, Op.UNAND})


class CircuitFault(RuntimeError):
    """A circuit's gates are not what they must be. The message says where."""


class DirtyAncillaError(CircuitFault):
    """A circuit freed a wire that was not zero, or undid an And that no longer held."""


def require(condition: object, fault: str) -> None:
    if not condition:
        raise CircuitFault(fault)


def name_of(routine: Routine) -> str:
    return str(routine.bloq or "The circuit")


class Wiring:
    """Goes through each routine once, callees included."""

    def __init__(self) -> None:
        self._workspace: dict[Routine, int] = {}

    def workspace(self, routine: Routine) -> int:
        """The most wires that exist beside its shared ones.

        Raises:
            CircuitFault: If a step names a wire twice, or one that does not exist.
        """
        if routine not in self._workspace:
            self._workspace[routine] = self._follow(routine) - len(routine.shared_wires)
        return self._workspace[routine]

    def _follow(self, routine: Routine) -> int:
        live = set(routine.shared_wires)
        peak = len(live)
        for position, (op, controls, targets, payload) in enumerate(routine.steps):
            wires = controls + targets
            sound = len(set(wires)) == len(wires)
            if op in ALLOCATING:
                sound = sound and live.issuperset(controls) and live.isdisjoint(targets)
            else:
                sound = sound and live.issuperset(wires)
            if op in FREEING:
                live.difference_update(targets)
            if op in CALLS:
                sizes = len(payload.shared_wires), len(payload.produced_wires)
                sound = sound and (len(controls), len(targets)) == sizes
                peak = max(peak, len(live) + self.workspace(payload))
            elif op in _TWO_CONTROLS:
                sound = sound and len(controls) == 2
            if not sound:
                raise CircuitFault(
                    f"Step {position} of {name_of(routine)}, a {op.name}, is wrongly wired."
                )
            if op in ALLOCATING:
                live.update(targets)
                peak = max(peak, len(live))
        if live != {*routine.shared_wires, *routine.produced_wires}:
            raise CircuitFault(f"{name_of(routine)} does not end on the wires of its registers.")
        return peak
