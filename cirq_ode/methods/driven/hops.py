"""Plans the timed hop of a drive."""

from __future__ import annotations

import functools
import math
from collections.abc import Mapping
from fractions import Fraction
from typing import TYPE_CHECKING, cast

import attrs
from numpy.typing import NDArray

from cirq_ode.drives.dense import evolve_states
from cirq_ode.drives.shapes import Polyline, Wave
from cirq_ode.fixed_point.phase import TUNED_GRADIENT, Kickback
from cirq_ode.hamiltonian.masks import set_bits
from cirq_ode.maths.budget import Budget, narrowest
from cirq_ode.methods.driven.cases import Cases
from cirq_ode.methods.driven.envelopes import LineEnvelope, WaveEnvelope
from cirq_ode.methods.driven.hop import DrivenHop, PrepareIndex
from cirq_ode.methods.driven.model import Channel, DriveModel, Members, sum_of_diagonals
from cirq_ode.methods.driven.phases import IntegralPhase, SignPhase
from cirq_ode.methods.interface import Task
from cirq_ode.methods.walk.hops import Grid, Hops, TimedHops
from cirq_ode.methods.walk.move_hop import MoveHop
from cirq_ode.oracles.diagonal_step import DiagonalStep
from cirq_ode.oracles.hop_sum import EnergyChange
from cirq_ode.oracles.hop_table import HopTable
from cirq_ode.tracing.tally import and_count

if TYPE_CHECKING:
    from cirq_ode.methods.walk.method import Walk

# About the Ands that one more bit costs an envelope and an integral, and that a time bit costs.
_ENVELOPE_ANDS, _INTEGRAL_ANDS, _TIME_BIT_ANDS = 10, 30, 15


class DrivenHops(Hops):
    """A drive's moves. `steady` plans them under the steady diagonal, and this adds the rest."""

    is_constant = False

    def __init__(self, task: Task, options: Walk, model: DriveModel, steady: Hops) -> None:
        self._task, self._options, self._model, self._steady = task, options, model, steady
        self.num_moves, self.errors = steady.num_moves, steady.errors
        self.strength, self.weight, self.norm = steady.strength, steady.weight, model.norm
        self._lines, self._waves = model.scaled_by(Polyline), model.scaled_by(Wave)
        self._tables = [model.table(channel.diagonal) for channel in model.channels]

    def grid_error(self, step: float) -> float:
        return self._model.grid_error(step)

    @functools.cached_property
    def claims(self) -> Mapping[str, float]:
        claims = dict(self._steady.claims)
        envelopes = [name for name, used in (("line", self._lines), ("wave", self._waves)) if used]
        # A time bit divides the error by four.
        claims["holding"] = 0.1 + _TIME_BIT_ANDS / 2 * (len(envelopes) + 2 * len(self._tables))
        claims |= dict.fromkeys(envelopes, _ENVELOPE_ANDS) | {"frames": claims["diagonal step"]}
        for k, table in enumerate(self._tables):
            summing = 0.0 if table.exact else table.rounded(31).cost - table.rounded(30).cost
            claims[f"energy {k}"] = max(0.1, summing)
            claims[f"integral {k}"] = _INTEGRAL_ANDS * (
                0.3 if table.exact and table.exact.families[0].bound <= 2 else 2
            )
        return claims

    def timed(self, grid: Grid, budget: Budget, kickback: Kickback) -> TimedHops:
        steady = self._steady.timed(grid, budget, kickback)
        # The steady part's own diagonal steps are replaced by those of the whole diagonal.
        errors = {name: error for name, error in steady.errors.items() if name != "diagonal step"}
        widths = dict(steady.widths)

        def spend(claim: str, row: str, error: float) -> None:
            errors[row] = errors.get(row, 0.0) + budget.spend(claim, error)

        # Schedules mostly change far more slowly than the steady phase, and so need fewer bits.
        holding, allowed = self._model.holding_error, budget.share("holding")
        bits = next((k for k in range(grid.bits) if holding(k) <= allowed), grid.bits)
        spend("holding", "time grid", holding(bits) if bits < grid.bits else 0.0)
        widths["schedule time"] = bits

        line = wave = None
        # An envelope's error only changes V, so it counts once for each unit of T.
        if self._lines:
            make_line = functools.partial(LineEnvelope, Cases(self._lines, bits), self.num_moves)
            line = narrowest(
                make_line, budget.share("line") / self._weight_of(self._lines), least=3
            )
            spend("line", "schedules", line.error * self._weight_of(self._lines))
            widths["level"] = line.bits
        if self._waves:
            cases = Cases(self._waves, bits)
            make_wave = functools.partial(WaveEnvelope, cases, self.num_moves, kickback=kickback)
            wave = narrowest(
                make_wave, budget.share("wave") / self._weight_of(self._waves), least=2
            )
            spend("wave", "schedules", wave.error * self._weight_of(self._waves))

        channels = []
        for k, (channel, table) in enumerate(zip(self._model.channels, self._tables, strict=True)):
            energy, error = self._energy(channel, table, grid, budget.share(f"energy {k}"))
            spend(f"energy {k}", "energies", error)
            error = 0.0
            if energy.bound:
                cases, allowed = Cases(channel.members, bits), budget.share(f"integral {k}")
                name = f"{TUNED_GRADIENT}_ramp_{k}"
                phase = self._phase(cases, energy, kickback, name, grid.ticks, allowed)
                channels.append((energy, phase))
                error = grid.ticks * phase.error
            spend(f"integral {k}", "schedules", error)
        if channels:
            widths["driven energy"] = tuple(energy.width for energy, _ in channels)
            widths["driven phase"] = tuple(phase.bits for _, phase in channels)

        before, after = (self._frame(x, budget.share("frames") / 2, kickback) for x in (0, 1))
        spend("frames", "diagonal step", before.error + after.error)
        widths["diagonal phase"] = max(before.bits, after.bits)
        hop = DrivenHop(self._model, cast(MoveHop, steady.hop), bits, line, wave, tuple(channels))
        prepare = PrepareIndex(steady.prepare, len(hop.level_positions), bool(wave))
        levels = hop.level_positions
        tested = (*steady.tested_wires, *levels[:1], *range(levels.stop, hop.registers["index"]))
        return TimedHops(hop, prepare, before, after, errors, widths, tested)

    def _weight_of(self, members: Members) -> float:
        """The part of T that these moves make up."""
        moves = (self._model.moves[k] for mask, _ in members for k in set_bits(mask))
        return self._task.time * math.fsum(move.weight for move in moves)

    def _energy(
        self, channel: Channel, table: HopTable, grid: Grid, tolerance: float
    ) -> tuple[EnergyChange, float]:
        """An error that is odd under the move only changes V. Any other adds up tick by tick."""
        odd, other = math.tau * self._weight_of(channel.members), math.tau * grid.ticks
        checked = any(move.constraints for move in table.moves)
        for weight in (odd, odd + other):
            energy = EnergyChange.within(
                table, tolerance / weight, self._options.energy_bits, flag_forbidden=checked
            )
            if (error := odd * energy.error + other * energy.asymmetry) <= tolerance:
                break
        return energy, error

    def _phase(
        self,
        cases: Cases,
        energy: EnergyChange,
        kickback: Kickback,
        gradient: str,
        ticks: int,
        tolerance: float,
    ) -> IntegralPhase:
        """The cheapest phase whose error, once a tick, is within the tolerance."""

        def within(kind: type[IntegralPhase], *more: str) -> IntegralPhase:
            sizes = (cases, self.num_moves, energy.bound, energy.unit)
            return narrowest(
                lambda bits: kind(*sizes, bits, kickback, *more),
                tolerance / ticks,
                least=1,
                bits=self._options.phase_bits,
            )

        if energy.bound > 1:
            return within(IntegralPhase)
        plain = within(SignPhase)
        if kickback.tolerance is not None or len({abs(c) for *_, c in cases.integrals} - {0}) != 1:
            return plain
        tuned = within(SignPhase, gradient)
        # The gradient costs under its width squared to make and unmake. `and_count` doubles.
        saved = ticks * (and_count(plain.routine) - and_count(tuned.routine))
        return tuned if saved > 2 * len(tuned.routine.shared.get(gradient, ())) ** 2 else plain

    def _frame(self, x: int, tolerance: float, kickback: Kickback) -> DiagonalStep:
        """The step into the hop's frame at x = 0, or out of it at x = 1."""
        parts = [(d, factor if x else -factor) for d, factor in self._model.frame(Fraction(x))]
        diagonal = sum_of_diagonals(len(self._model.window.qubits), parts)
        return DiagonalStep.within(diagonal, tolerance, kickback, self._task.controlled)

    def index_values(self, timed: TimedHops) -> int:
        hop = timed.hop
        assert isinstance(hop, DrivenHop)
        own = (len(hop.level_positions) + 1) << bool(hop.wave)
        return own * self._steady.index_values(_steady_part(timed))

    def apply_dense(self, states: NDArray, tolerance: float) -> NDArray:
        return evolve_states(self._model.window, states)


def _steady_part(timed: TimedHops) -> TimedHops:
    assert isinstance(timed.hop, DrivenHop) and isinstance(timed.prepare, PrepareIndex)
    assert timed.prepare.moves
    return attrs.evolve(timed, hop=timed.hop.steady, prepare=timed.prepare.moves, tested=None)
