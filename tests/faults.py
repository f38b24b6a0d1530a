"""Plants a wrong gate in a traced circuit."""

import contextlib
from unittest import mock

from cirq_ode.simulator.evolving import EvolvingState
from cirq_ode.simulator.wiring import CircuitFault
from cirq_ode.tracing import Op
from cirq_ode.tracing.routine import CALLS


def find(routine, name):
    if type(routine.bloq).__name__ == name:
        return routine
    callees = dict.fromkeys(step[3] for step in routine.steps if step[0] in CALLS)
    return next(filter(None, (find(callee, name) for callee in callees)), None)


@contextlib.contextmanager
def rewritten(routine, steps):
    original, routine.steps[:] = list(routine.steps), steps
    try:
        yield
    finally:
        routine.steps[:] = original


def planted(routine, op, replacement):
    """Replaces the last gate of one kind, which in a sum is among the most significant."""
    steps = list(routine.steps)
    k = max(k for k, step in enumerate(steps) if step[0] is op)
    steps[k] = replacement(*steps[k])
    return rewritten(routine, steps)


def as_cz(op, controls, targets, payload):
    return Op.CZ, controls, targets, payload


def slightly_off(op, controls, targets, rotation):
    return op, controls, targets, rotation._replace(turns=rotation.turns * 1.0001)


def gate_by_gate():
    """Makes the simulator take every walk for one whose parts it cannot read."""
    return mock.patch.object(EvolvingState, "_apply_by_parts", side_effect=CircuitFault)
