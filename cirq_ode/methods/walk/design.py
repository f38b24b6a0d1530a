"""The walk's answer to a task."""

import attrs
from numpy.typing import NDArray
from qualtran import Bloq

from cirq_ode import released_names
from cirq_ode.compiler.counting import estimated_t
from cirq_ode.fixed_point.phase import ApplyPhase
from cirq_ode.hops.plan import TimedHopPlan
from cirq_ode.methods.interface import Design, WholeRun
from cirq_ode.methods.segments.design import named_parts
from cirq_ode.methods.walk.engine.packet import Packet
from cirq_ode.methods.walk.engine.tick import WalkSteps


@attrs.frozen(eq=False, slots=False)
class WalkDesign(Design):
    steps: WalkSteps
    hops: TimedHopPlan
    packet: Packet

    @property
    def whole_run(self) -> WholeRun:
        step, ticks = self.steps.round.tick.step, self.plan.segments
        spread = sum(step.registers[name] for name in ("branch", "side", "coin", "time"))
        branches = step.framed.prepare.num_values << spread
        return WholeRun(branches, rounds=ticks, is_walk=True)

    @property
    def grid_error(self) -> float:
        """The part of the time grid's bound that is Strang's formula, and not the packet's."""
        return max(0.0, self.plan.budget["time grid"] - self.steps.rounds * self.packet.step_error)

    @property
    def hop_t(self) -> float:
        """About the T gates of one timed hop."""
        return estimated_t(self.steps.round.tick.step.framed.hop.routine)[0]

    def apply_dense(self, states: NDArray) -> NDArray:
        left = self.plan.error_bound - self.plan.budget.get("dropped terms", 0.0)
        return self.hops.apply_dense(states, min(left, self.plan.epsilon))

    def parts(self) -> dict[str, Bloq]:
        tick = self.steps.round.tick
        step = tick.step
        parts: dict[str, Bloq] = {
            "tick": tick,
            "diagonal": step.framed.after,
            "round": self.steps.round,
            "ring step": step,
            "find coupled": step.find_coupled,
            "packet": self.steps.round.packet,
            "hop": step.framed.hop,
            "apply phase": ApplyPhase(step.first.angles.bits, step.first.kickback),
            "first layer": step.first,
            "middle layer": step.middle,
            "last layer": step.last,
        }
        aliases = {released: parts[name] for released, name in released_names.PARTS.items()}
        return parts | aliases | named_parts(step.framed.hop)
