"""The walk's answer to a task."""

import attrs
from numpy.typing import NDArray
from qualtran import Bloq

from cirq_ode.compiler.counting import estimated_t
from cirq_ode.fixed_point.phase import ApplyPhase
from cirq_ode.methods.interface import Design, WholeRun
from cirq_ode.methods.segments.design import named_parts
from cirq_ode.methods.walk.hops import Hops
from cirq_ode.methods.walk.packet import Packet
from cirq_ode.methods.walk.tick import WalkSteps


@attrs.frozen(eq=False, slots=False)
class WalkDesign(Design):
    steps: WalkSteps
    hops: Hops
    packet: Packet

    @property
    def whole_run(self) -> WholeRun:
        step, ticks = self.steps.round.tick.step, self.plan.segments
        spread = sum(step.registers[name] for name in ("branch", "side", "coin", "time"))
        branches = self.hops.index_values(step.timed) << spread
        return WholeRun(branches, 2 * branches, ticks, ticks, is_walk=True)

    @property
    def grid_error(self) -> float:
        """The part of the time grid's bound that is Strang's formula, and not the packet's."""
        return max(0.0, self.plan.budget["time grid"] - self.steps.rounds * self.packet.step_error)

    @property
    def hop_t(self) -> float:
        """About the T gates of one timed hop."""
        return estimated_t(self.steps.round.tick.step.timed.hop.routine)[0]

    def apply_dense(self, states: NDArray) -> NDArray:
        left = self.plan.error_bound - self.plan.budget.get("dropped terms", 0.0)
        return self.hops.apply_dense(states, min(left, self.plan.epsilon))

    def parts(self) -> dict[str, Bloq]:
        tick = self.steps.round.tick
        step = tick.step
        return {
            "segment": tick,
            "diagonal": step.timed.after,
            "A": self.steps.round,
            "W": step,
            "R": step.find_coupled,
            "B": self.steps.round.packet,
            "U_C": step.timed.hop,
            "U_ph": ApplyPhase(step.first.angles.bits, step.first.kickback),
            **named_parts(step.timed.hop),
            "first layer": step.first,
            "middle layer": step.middle,
            "last layer": step.last,
        }
