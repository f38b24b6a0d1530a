"""The walks that apply ladder operators."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator

import attrs

from cirq_ode.hamiltonian import Hamiltonian
from cirq_ode.hamiltonian.bosons import BosonHamiltonian
from cirq_ode.hamiltonian.bosons.ladder_sum import LadderSum
from cirq_ode.maths.budget import check_total_angle
from cirq_ode.methods.interface import Design, Task
from cirq_ode.methods.ladders.hops import LadderHops
from cirq_ode.methods.ladders.model import LadderModel
from cirq_ode.methods.ladders.rounding import rounded_models
from cirq_ode.methods.walk.design import WalkDesign
from cirq_ode.methods.walk.hops import Hops
from cirq_ode.methods.walk.method import SIMULATED_BRANCHES, Walk
from cirq_ode.methods.walk.planning import plan_walk

# The fewest branches that a walk worth simulating has for each state and move.
_LEAST_SPREAD = 1 << 7
# The part of epsilon that may go on terms too small to matter.
_DROPPED_SHARE = 0.01


def ladder_designs(task: Task, options: Walk) -> Iterator[Design]:
    h = task.hamiltonian
    assert isinstance(h, BosonHamiltonian)
    check_total_angle(task.time, map(h.ladders.size, h.ladders.terms))
    ladders, dropped = _without_dust(h.ladders, task.time, _DROPPED_SHARE * task.epsilon)
    h = BosonHamiltonian.holding(h.qubits, ladders)
    task = attrs.evolve(task, hamiltonian=h, dropped=task.dropped + dropped)
    # Splitting and comparing are ways to apply Pauli strings.
    if options.hopping != "auto" or not ladders.moves_bosons:
        yield from options.designs(attrs.evolve(task, hamiltonian=Hamiltonian(h.qubits, h.strings)))
        return
    model = LadderModel.of(ladders)
    rounded = rounded_models(ladders, float(model.gamma)) if options.energy_bits is None else ()
    yield plan_ladders(task, options, model, lambda hops: hops, rounded)


def _without_dust(ladders: LadderSum, time: float, allowed: float) -> tuple[LadderSum, float]:
    """The sum without its smallest terms, and their error. Equal terms stay or go together."""
    sizes = [ladders.size(term) for term in ladders.terms]
    dropped = threshold = 0.0
    for size, count in sorted(Counter(sizes).items()):
        if dropped + time * size * count > allowed:
            break
        dropped, threshold = dropped + time * size * count, size
    kept = (term for term, size in zip(ladders.terms, sizes, strict=True) if size > threshold)
    return attrs.evolve(ladders, terms=tuple(kept)), dropped


def plan_ladders(
    task: Task,
    options: Walk,
    model: LadderModel,
    finish: Callable[[LadderHops], Hops],
    others: Iterable[LadderModel] = (),
) -> WalkDesign:
    """The walk of the hops that `finish` makes. A small one is made so that it can be simulated.

    A large one takes the cheapest of `model` and the `others`, which are the same Hamiltonian.
    """

    def plan(hops: LadderHops) -> WalkDesign:
        return plan_walk(task, options, finish(hops), options.time_bits)

    states = 1 << model.num_qubits + len(task.patterns[0] if task.patterns else ())
    if states * len(model.moves) * _LEAST_SPREAD <= SIMULATED_BRANCHES:
        small = plan(LadderHops(task, options, model, junk_free=True))
        if states * small.whole_run.branches <= SIMULATED_BRANCHES:
            return small
    best = LadderHops(task, options, model, junk_free=False)
    for other in others if best.has_costly_energy else ():
        hops = LadderHops(task, options, other, junk_free=False)
        best = min(best, hops, key=lambda trial: trial.rough_cost)
    return plan(best)
