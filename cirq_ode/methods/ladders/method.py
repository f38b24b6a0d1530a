"""The walks that apply ladder operators."""

from collections.abc import Callable, Iterator

import attrs

from cirq_ode.hamiltonian import Hamiltonian
from cirq_ode.hamiltonian.bosons import BosonHamiltonian
from cirq_ode.maths.budget import check_total_angle
from cirq_ode.methods.interface import Design, Task
from cirq_ode.methods.ladders.hops import LadderHops
from cirq_ode.methods.ladders.model import LadderModel
from cirq_ode.methods.walk.design import WalkDesign
from cirq_ode.methods.walk.hops import Hops
from cirq_ode.methods.walk.method import SIMULATED_BRANCHES, Walk
from cirq_ode.methods.walk.planning import plan_walk

# The fewest branches that a walk worth simulating has for each state and move.
_LEAST_SPREAD = 1 << 7


def ladder_designs(task: Task, options: Walk) -> Iterator[Design]:
    h = task.hamiltonian
    assert isinstance(h, BosonHamiltonian)
    check_total_angle(task.time, map(h.ladders.size, h.ladders.terms))
    if options.hopping != "auto":
        # Splitting and comparing are ways to apply Pauli strings.
        yield from options.designs(attrs.evolve(task, hamiltonian=Hamiltonian(h.qubits, h.strings)))
        return
    yield plan_ladders(task, options, LadderModel.of(h.ladders), lambda hops: hops)


def plan_ladders(
    task: Task, options: Walk, model: LadderModel, finish: Callable[[LadderHops], Hops]
) -> WalkDesign:
    """The walk of the hops that `finish` makes. A small one is made so that it can be simulated."""

    def plan(junk_free: bool) -> WalkDesign:
        hops = finish(LadderHops(task, options, model, junk_free))
        return plan_walk(task, options, hops, options.time_bits)

    states = 1 << model.num_qubits + len(task.patterns[0] if task.patterns else ())
    if states * len(model.moves) * _LEAST_SPREAD <= SIMULATED_BRANCHES:
        small = plan(junk_free=True)
        if states * small.whole_run.branches <= SIMULATED_BRANCHES:
            return small
    return plan(junk_free=False)
