"""U_C for `arithmetic`."""

import math

import attrs

from cirq_ode.fixed_point import ApplyPhase, TwoPhases
from cirq_ode.fixed_point.registers import Fixed, Format, add
from cirq_ode.methods.arithmetic.divided_difference import SAFE_ERROR, DividedDifference, masked
from cirq_ode.methods.arithmetic.hopping import (
    LoadStrength,
    MultiplyStrengths,
    StrengthAsPhases,
    StrengthAsSigns,
)
from cirq_ode.methods.segments.paths import Paths
from cirq_ode.methods.segments.select import Select
from cirq_ode.oracles.choice.select import ApplyHop, SelectHop
from cirq_ode.oracles.energy.hop_sum import EnergyChange
from cirq_ode.tracing import ONE, Builder, TracedBloq, Wires, bit

# The format of the constant e = 1, when no hop changes the energy.
UNITY = Format(0, 2)


@attrs.frozen
class _AlongPath(TracedBloq):
    paths: Paths
    hop: ApplyHop

    @property
    def registers(self) -> dict[str, int]:
        widths = self.paths.registers
        return {"active": widths["order"], "index": widths["index"], "system": self.hop.num_qubits}

    def _select(self, c: Builder, j: int, active: Wires, index: Wires) -> dict[str, Wires]:
        """Hop j's flag and its one-hot register."""
        selection, flag = SelectHop(self.paths.samplers[j], len(self.hop.moves)), active[j : j + 1]
        hop = c.call(selection, active=flag, index=self.paths.split_index(index)[j])["hop"]
        return {"active": flag, "hop": hop}


@attrs.frozen
class LoadEnergies(_AlongPath):
    """U_Delta: |path>|z_0> -> |path>|z_q>|x_1..x_Q>, for x_j = dt (E(z_j) - E(z_0)).

    Attributes:
        width: That of each x_j, a signed multiple of the energy change's unit.
        strength: If given, it loads each hop's strength rho too.

    Registers:
        active: For each hop, whether it happens.
        index: For each hop, the bits that name its move.
        system: The Hamiltonian's qubits.
        energies: Produced. x_1..x_Q, x_1 lowest. They are zero after the last hop.
        strengths: Produced, with `strength`. Each hop's rho.

    Cost:
        For each hop, a `SelectHop`, `energy` and its adjoint, `strength` and at most 2 width Ands.
    """

    symbol = "U_Delta"

    energy: EnergyChange
    width: int
    strength: LoadStrength | None

    def trace(self, c: Builder, active: Wires, index: Wires, system: Wires) -> dict[str, Wires]:
        x: list[Fixed] = []
        strengths: list[int] = []
        for j, flag in enumerate(active):
            with c.recording() as selecting:
                chosen = self._select(c, j, active, index)
            if self.width:
                x.append(masked(c, x[-1], bit(flag)) if j else Format(0, self.width).zero(c))
                with c.recording() as summing:
                    change = c.call(self.energy, system=system, **chosen)["value"]
                add(c, x[-1], Fixed(0, change))
                c.undo(summing)
            if self.strength:
                strengths += c.call(self.strength, system=system, **chosen)["strength"]
            c.call(self.hop, hop=chosen["hop"], system=system)
            c.undo(selecting)
        return {"energies": [wire for number in x for wire in number.wires], "strengths": strengths}


@attrs.frozen
class ApplyPath(_AlongPath):
    """U_CP: |path>|z> -> |path> (-i P_q)..(-i P_1) |z>, for each hop's Pauli string P_j.

    Attributes:
        strength: If given, it also applies a phase whose mean is the hop's strength.

    Registers:
        active: For each hop, whether it happens.
        index: For each hop, the bits that name its move.
        system: The Hamiltonian's qubits.
        coins: One for each hop, with `strength`.

    Cost:
        For each hop, a `SelectHop` and `strength`.
    """

    symbol = "U_CP"

    strength: StrengthAsPhases | StrengthAsSigns | None

    @property
    def registers(self) -> dict[str, int]:
        return super().registers | {"coins": len(self.paths.order) if self.strength else 0}

    def trace(self, c: Builder, active: Wires, index: Wires, system: Wires, coins: Wires) -> None:
        for j in range(len(active)):
            with c.recording() as selecting:
                chosen = self._select(c, j, active, index)
            if self.strength:
                c.call(self.strength, system=system, coin=coins[j : j + 1], **chosen)
            c.call(self.hop, hop=chosen["hop"], system=system)
            c.undo(selecting)


@attrs.frozen
class ArithmeticSelect(Select):
    """The paper's U_C: compute beta, apply one of its two phases, uncompute, and take the hops.

    beta = cos(phi) exp(i chi) is the path's amplitude over its weight, and the last coin picks
    chi + phi or chi - phi. A stage is None where it would do nothing.

    Registers:
        control, system, order, index, coins, pad: As in `Select`.

    Cost:
        That of U_Delta, U_dd, U_beta and U_decomp, each with its adjoint, of U_ph and U_CP, and at
        most an And for each hop.
    """

    load: LoadEnergies
    divided_difference: DividedDifference | None
    product: MultiplyStrengths | None
    decomposition: TwoPhases | None
    take_hops: ApplyPath

    def trace(
        self,
        c: Builder,
        control: Wires,
        order: Wires,
        index: Wires,
        coins: Wires,
        pad: Wires,
        system: Wires,
        **_: Wires,
    ) -> None:
        with c.recording() as flagging:
            path = {"active": self.paths.active_flags(c, order, control), "index": index}
        if self.decomposition:
            *coins, coin = coins
            with c.recording() as computing:
                beta = self._beta(c, path, system)
                angle = c.call(self.decomposition, coin=[coin], **beta)["angle"]
            apply = ApplyPhase(len(angle), self.problem.kickback, self.problem.controlled)
            c.call(apply, control=control, angle=angle)
            c.undo(computing)
        c.call(self.take_hops, system=system, coins=coins, **path)
        c.undo(flagging)
        c.negate_if(bit(*pad), bit(*control) or ONE)

    def _beta(self, c: Builder, path: dict[str, Wires], system: Wires) -> dict[str, Wires]:
        loaded = c.call(self.load, system=system, **path)
        if self.divided_difference:
            e = c.call(self.divided_difference, active=path["active"], energies=loaded["energies"])
        else:
            e = {"real": UNITY.constant(c, 1).wires, "imag": UNITY.zero(c).wires}
        if not self.product:
            return {"real": e["real"], "imag": e["imag"]}
        beta = c.call(self.product, real=e["real"], imag=e["imag"], strengths=loaded["strengths"])
        return {"real": beta["beta_real"], "imag": beta["beta_imag"]}

    def path_errors(self, num_hops: int) -> dict[str, float]:
        """A path's error, by source."""
        computed = self.divided_difference.errors[num_hops] if self.divided_difference else 0.0
        product = self.product.error if self.product else 0.0
        phases = self.take_hops.strength.error * num_hops if self.take_hops.strength else 0.0
        if computed > SAFE_ERROR or computed + product > 0.25:
            computed = 2.0
        return {
            "energies": math.tau * self.load.energy.error * num_hops,
            "divided difference": computed,
            "hopping strengths": product + phases,
            "phases": self.decomposition.error if self.decomposition else 0.0,
        }
