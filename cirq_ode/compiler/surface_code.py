"""Physical qubits and run time, through Qualtran's surface-code models."""

import itertools
import numbers
from collections.abc import Iterable, Iterator
from typing import Any

import attrs
from qualtran.resource_counting import GateCounts
from qualtran.surface_code import (
    AlgorithmSummary,
    CCZ2TFactory,
    FifteenToOne,
    MagicStateFactory,
    PhysicalCostModel,
)

from cirq_ode._support.tables import Tabular

_MODELS = {
    "gidney_fowler": PhysicalCostModel.make_gidney_fowler(data_d=3),
    "beverland": PhysicalCostModel.make_beverland_et_al(data_d=3, data_block_name="fast"),
}
_DATA_DISTANCES = range(3, 100, 2)
# Past these distances a factory's error is that of its distillation alone.
_TWO_LEVEL_FACTORIES = [
    CCZ2TFactory(first, second) for first in range(5, 28, 2) for second in range(first, 48, 2)
]
# The best first. Qualtran simulates a density matrix for each, so there are few.
_ONE_LEVEL_FACTORIES = [
    FifteenToOne(*distances)
    for distances in ((21, 9, 9), (17, 7, 7), (13, 5, 5), (11, 5, 5), (9, 3, 3))
]


@attrs.frozen
class PhysicalCost(Tabular):
    """An estimate for one run on a surface code.

    Attributes:
        physical_qubits: The data block's and the factory's.
        seconds: The run time.
        code_distance: That of the data block.
        failure: The probability of a logical error, which comes on top of epsilon.
        model: Qualtran's model, with the data block and the factory that were chosen.
    """

    physical_qubits: int
    seconds: float
    code_distance: int
    failure: float
    model: PhysicalCostModel = attrs.field(repr=False)

    def as_dict(self) -> dict[str, Any]:
        figures = attrs.asdict(self, filter=attrs.filters.exclude("model"))
        return figures | {"factory": repr(self.model.factory)}

    def _table(self) -> list[list[str]]:
        return [
            ["surface code", ""],
            ["physical qubits", f"{self.physical_qubits:,}"],
            ["run time", _duration(self.seconds)],
            ["code distance", str(self.code_distance)],
            ["factory", repr(self.model.factory)],
            ["failure probability", f"{self.failure:.2g}"],
        ]


def _duration(seconds: float) -> str:
    for unit, length in (("days", 86400), ("hours", 3600), ("minutes", 60)):
        if seconds >= 2 * length:
            return f"{seconds / length:,.1f} {unit}"
    return f"{seconds:.3g} seconds"


def physical_cost(
    resources: Any, model: str | PhysicalCostModel = "gidney_fowler", failure: float = 0.01
) -> PhysicalCost:
    """The cost of a counted circuit, in which each And or Toffoli takes one CCZ state.

    Args:
        model: "gidney_fowler" or "beverland", for which the code distance and one factory are
            chosen to take the fewest qubit-seconds. A `PhysicalCostModel` is used as it stands.
        failure: The largest acceptable probability of a logical error in the whole run.
    """
    if not isinstance(failure, numbers.Real) or not 0 < failure < 1:
        raise ValueError(f"failure must be a probability between 0 and 1, not {failure!r}.")
    named = isinstance(model, str) and model in _MODELS
    if not named and not isinstance(model, PhysicalCostModel):
        raise ValueError(
            f"model must be {', '.join(_MODELS)} or a Qualtran PhysicalCostModel, not {model!r}."
        )
    if not resources.t:
        raise ValueError("These models time a circuit by its T gates, and this one has none.")
    algorithm = AlgorithmSummary(n_algo_qubits=resources.qubits, n_logical_gates=_gates(resources))
    if named:
        return _cheapest(model, algorithm, failure)
    cost = _evaluate(model, algorithm)
    if cost.failure > failure:
        raise ValueError(
            f"This model expects {cost.failure:.2g} logical errors in a run, past failure = "
            f"{failure}. Give it a larger code distance or a better factory."
        )
    return cost


def _gates(resources: Any) -> GateCounts:
    """Ands and Toffolis whole. Rotations stay T gates: Qualtran gives each 11, at any precision."""
    counts = resources.logical_counts()
    return GateCounts(t=counts["tCount"], and_bloq=counts["ccixCount"], toffoli=counts["cczCount"])


def _evaluate(model: PhysicalCostModel, algorithm: AlgorithmSummary) -> PhysicalCost:
    return PhysicalCost(
        physical_qubits=int(model.n_phys_qubits(algorithm)),
        seconds=3600 * float(model.duration_hr(algorithm)),
        code_distance=model.data_block.data_d,
        failure=float(model.error(algorithm)),
        model=model,
    )


def _cheapest(name: str, algorithm: AlgorithmSummary, failure: float) -> PhysicalCost:
    base = _MODELS[name]

    def error(factory: MagicStateFactory) -> float:
        return factory.factory_error(algorithm.n_logical_gates, base.logical_error_model)

    factories = [factory for factory in _TWO_LEVEL_FACTORIES if error(factory) < failure]
    if isinstance(base.factory, FifteenToOne):
        factories += itertools.takewhile(lambda f: error(f) < failure, _ONE_LEVEL_FACTORIES)
    costs = list(_at_least_distance(base, factories, algorithm, failure))
    if not costs:
        raise ValueError(
            f"No code distance and factory of model {name} meet failure = {failure}: on "
            f"{algorithm.n_logical_gates.total_t_count():,} T gates its best factory alone makes "
            f"{min(map(error, _TWO_LEVEL_FACTORIES)):.2g} errors. Raise failure, or pass a "
            "PhysicalCostModel with a lower physical error rate."
        )
    return min(costs, key=lambda cost: cost.physical_qubits * cost.seconds)


def _at_least_distance(
    base: PhysicalCostModel,
    factories: Iterable[MagicStateFactory],
    algorithm: AlgorithmSummary,
    failure: float,
) -> Iterator[PhysicalCost]:
    """For each factory, the cost at the least data distance that meets `failure`."""
    for factory in factories:
        for distance in _DATA_DISTANCES:
            block = attrs.evolve(base.data_block, data_d=distance)
            model = attrs.evolve(base, factory=factory, data_block=block)
            if model.error(algorithm) <= failure:
                yield _evaluate(model, algorithm)
                break
