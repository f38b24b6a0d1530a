"""Estimates qubitization with Qualtran's hand-built oracles for the square Hubbard model."""

import functools

import attrs
from qualtran.bloqs.chemistry.hubbard_model.qubitization import get_walk_operator_for_hubbard_model
from qualtran.resource_counting import QubitCount, get_cost_value

from cirq_ode.comparison.pricing import numeric_time
from cirq_ode.comparison.report import Cost
from cirq_ode.comparison.signal_processing import Gates, Iterate, evolution_cost
from cirq_ode.maths.budget import DEFAULT_EPSILON
from cirq_ode.methods.arguments import checked_epsilon
from cirq_ode.models.parameters import check_size, checked_real


def hubbard_qubitization(
    side: int,
    time: float,
    epsilon: float = DEFAULT_EPSILON,
    *,
    tunneling: float = 1.0,
    coulomb: float = 4.0,
) -> Cost:
    """The cost of evolving `models.fermi_hubbard((side, side), tunneling, coulomb)`.

    The oracles are those of Babbush et al. (arXiv:1805.03662) as Qualtran has them, so their
    normalisation includes the constant and the particle number. The prices are those of `compare`.
    """
    if isinstance(side, bool) or not isinstance(side, int) or side < 2:
        raise ValueError(f"side must be an integer of at least 2, not {side!r}.")
    check_size(modes := 2 * side**2)
    weight = modes * (
        2 * abs(checked_real("tunneling", tunneling)) + abs(checked_real("coulomb", coulomb)) / 2
    )
    tau, epsilon = checked_real("lambda t", weight * numeric_time(time)), checked_epsilon(epsilon)
    if not tau:
        return Cost(0, modes, False, 0.0, "Qualtran's Hubbard oracles, no call is needed")
    cost = evolution_cost(_iterate(side), abs(tau), epsilon)
    return attrs.evolve(cost, note=f"Qualtran's Hubbard oracles, {cost.note}")


@functools.cache
def _iterate(side: int) -> Iterate:
    # The couplings set one angle and nothing else, so any pair that leaves it generic will do.
    iterate = get_walk_operator_for_hubbard_model(side, side, t=1, u=4)
    call = iterate.controlled()
    qubits = int(get_cost_value(call, QubitCount()))
    return Iterate(Gates.of(call), Gates.of(iterate.prepare), qubits)
