"""The options of `arithmetic`, and how it shares out its error."""

import math
from fractions import Fraction

import attrs

from cirq_ode.fixed_point import TwoPhases
from cirq_ode.fixed_point.cordic import MIN_BITS
from cirq_ode.maths.budget import Budget, Declined, narrowest
from cirq_ode.maths.exact import TWO_PI
from cirq_ode.methods.arithmetic.divided_difference import DividedDifference, Energies
from cirq_ode.methods.arithmetic.hopping import (
    LoadStrength,
    MultiplyStrengths,
    StrengthAsPhases,
    StrengthAsSigns,
)
from cirq_ode.methods.arithmetic.leibniz import Leibniz
from cirq_ode.methods.arithmetic.power_series import PowerSeries
from cirq_ode.methods.arithmetic.pyramid import Pyramid
from cirq_ode.methods.arithmetic.select import UNITY, ApplyPath, ArithmeticSelect, LoadEnergies
from cirq_ode.methods.options import one_of, width_override
from cirq_ode.methods.segments.method import SegmentedMethod
from cirq_ode.methods.segments.paths import plan_paths
from cirq_ode.methods.segments.select import Encoding, Problem, move_weights
from cirq_ode.oracles.choice.select import ApplyHop
from cirq_ode.oracles.energy.hop_sum import EnergyChange
from cirq_ode.oracles.energy.hop_table import energy_table, strength_tables
from cirq_ode.series.segment import Series
from cirq_ode.tracing.tally import and_count

SCHEMES: dict[str, type[DividedDifference]] = {s.name: s for s in (PowerSeries, Pyramid, Leibniz)}

# Relative costs of a bit of precision.
_CLAIMS = {
    "energies": 2,
    "divided difference": 10,
    "hopping strengths": 2,
    "phases": 2,
    "state preparation": 0.2,
}


@attrs.frozen(repr=False, kw_only=True)
class Arithmetic(SegmentedMethod):
    """The paper's circuit, which computes each path's amplitude in fixed point.

    Attributes:
        divided_difference: The scheme: "series" for a power series, "pyramid", "leibniz", or "auto"
            for the cheapest that meets the budget.
        hopping: "product" multiplies the hopping factors into beta. "phases" is the paper's
            alternative, in which each is the mean of two phases picked by one more qubit.
        energy_bits: The fraction bits of each energy change, in turns.
        value_bits: The precision of the divided difference.
        phase_bits: The bits of the angle chi +- phi.
    """

    name = "arithmetic"

    divided_difference: str = attrs.field(default="auto", validator=one_of("auto", *SCHEMES))
    hopping: str = attrs.field(default="product", validator=one_of("product", "phases"))
    energy_bits: int | None = width_override()
    value_bits: int | None = width_override()
    phase_bits: int | None = width_override()

    def cost_per_bit(self, series: Series) -> float:
        """Some Q^2 multiplications, each of which grows by a row and a column of 30 Ands."""
        return 6 * 4 * 60 * (series.order**2 + 4)

    def encode(self, problem: Problem, tolerance: float) -> Encoding:
        series = problem.series
        budget = Budget(tolerance, _CLAIMS)
        all_paths = math.fsum(series.order_weights)
        all_hops = math.fsum(q * weight for q, weight in enumerate(series.order_weights))

        table = energy_table(series.diagonal, series.moves)
        allowed = budget.share("energies") / (math.tau * all_hops)
        energy = EnergyChange.within(table, allowed, self.energy_bits)
        budget.spend("energies", math.tau * all_hops * energy.error)

        spread = (series.diagonal.spread + series.order * Fraction(energy.error)) / energy.unit
        inputs = Energies(
            TWO_PI * energy.unit, energy.bound, math.ceil(spread), tuple(series.order_weights)
        )
        scheme = self._scheme(inputs, budget.share("divided difference")) if inputs.width else None
        budget.spend("divided difference", scheme.error if scheme else 0.0)
        beta = scheme.result if scheme else UNITY

        product: MultiplyStrengths | None = None
        by_coin: StrengthAsPhases | StrengthAsSigns | None = None
        if all(len(move.terms) == 1 for move in series.moves):
            budget.spend("hopping strengths", 0.0)
        elif self.hopping == "product":
            tables = strength_tables(series.num_qubits, series.moves)
            product = narrowest(
                lambda bits: MultiplyStrengths(beta, LoadStrength(tables, bits), series.order),
                min(0.05, budget.share("hopping strengths") / all_paths),
            )
            budget.spend("hopping strengths", all_paths * product.error)
            beta = product.strength.format
        else:
            by_coin = _phases(problem, min(0.05, budget.share("hopping strengths") / all_hops))
            budget.spend("hopping strengths", all_hops * by_coin.error)

        decomposition = None
        if scheme or product:
            allowed = budget.share("phases") / all_paths
            decomposition = narrowest(
                lambda b: TwoPhases(beta, b), allowed, MIN_BITS, self.phase_bits
            )
        budget.spend("phases", all_paths * decomposition.error if decomposition else 0.0)

        paths, preparation_error = plan_paths(
            move_weights(series),
            series.step,
            series.order,
            for_simulation=True,
            tolerance=budget.share("state preparation"),
        )
        paths = attrs.evolve(paths, coins=series.order * bool(by_coin) + bool(decomposition))
        hop = ApplyHop(series.num_qubits, series.moves)
        load = LoadEnergies(
            paths,
            attrs.evolve(hop, with_phase=False),
            energy,
            inputs.width,
            product.strength if product else None,
        )
        select = ArithmeticSelect(
            problem, paths, load, scheme, product, decomposition, ApplyPath(paths, hop, by_coin)
        )
        by_order = [select.path_errors(q) for q in range(series.order + 1)]
        errors = {name: series.weigh([row[name] for row in by_order]) for name in by_order[0]}
        widths: dict[str, int | tuple[int, ...]] = {
            "index": tuple(sampler.bits for sampler in paths.samplers),
            "energy": inputs.width,
            "divided difference": scheme.result.width if scheme else 0,
            "phase": decomposition.bits if decomposition else 0,
        }
        chosen = attrs.evolve(self, divided_difference=scheme.name) if scheme else self
        return Encoding(select, errors | {"state preparation": preparation_error}, widths, chosen)

    def _scheme(self, inputs: Energies, tolerance: float) -> DividedDifference:
        names = SCHEMES if self.divided_difference == "auto" else [self.divided_difference]
        schemes, reasons = [], []
        for name in names:
            try:
                schemes.append(SCHEMES[name].within(inputs, tolerance, self.value_bits))
            except Declined as reason:
                reasons.append(f"{name}: {reason}")
        if not schemes:
            raise Declined("; ".join(reasons))
        # An overridden width may leave some schemes outside the budget.
        return min(schemes, key=lambda s: (max(s.error, tolerance), and_count(s.routine)))


def _phases(problem: Problem, tolerance: float) -> StrengthAsPhases | StrengthAsSigns:
    series = problem.series
    if all(move.is_plain for move in series.moves):
        return StrengthAsSigns(series.num_qubits, series.moves)
    tables = strength_tables(series.num_qubits, series.moves)
    return narrowest(
        lambda b: StrengthAsPhases(LoadStrength(tables, b), problem.kickback), tolerance
    )
