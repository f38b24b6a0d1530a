"""Each hop's strength, as a number to multiply or as phases to average.

The strength rho is the paper's d_j / Gamma_j with the hop's Pauli phase taken out, so |rho| <= 1.
"""

import math

import attrs

from cirq_ode.fixed_point import ApplyPhase, Kickback, TwoPhases
from cirq_ode.fixed_point.logic import Selections
from cirq_ode.fixed_point.multiplication import Complex, MultiplyAccumulate, multiply_complex_into
from cirq_ode.fixed_point.registers import Fixed, Format, dtype_of
from cirq_ode.maths.moves import Move
from cirq_ode.methods.segments.paths import split
from cirq_ode.oracles.energy.gather import is_forbidden
from cirq_ode.oracles.energy.hop_sum import HoppingStrength
from cirq_ode.oracles.energy.hop_table import HopTable
from cirq_ode.tracing import ONE, Builder, DType, TracedBloq, Wires, bit


@attrs.frozen
class LoadStrength(TracedBloq):
    """|hop>|z> -> |hop>|z>|rho>, within `error`. rho is one if there is no hop.

    Registers:
        active: Whether the hop happens.
        hop: A qubit for each move, of which the chosen one is one if the hop happens.
        system: The Hamiltonian's qubits, z.
        strength: Produced. rho's real part in `format`, and above it any imaginary part.

    Cost:
        That of a `HoppingStrength` and its adjoint for each part.
    """

    tables: tuple[HopTable, ...]
    bits: int

    @property
    def registers(self) -> dict[str, int]:
        return HoppingStrength(self.tables[0], self.bits).registers

    @property
    def dtypes(self) -> dict[str, DType]:
        return {"strength": dtype_of(self.format)} if len(self.tables) == 1 else {}

    @property
    def format(self) -> Format:
        return Format.unit_disc(self.bits)

    @property
    def error(self) -> float:
        return math.hypot(*(HoppingStrength(table, self.bits).error for table in self.tables))

    def parts(self, wires: Wires) -> Complex:
        return tuple(map(self.format.on, split(wires, [self.format.width] * len(self.tables))))

    def trace(self, c: Builder, active: Wires, hop: Wires, system: Wires) -> dict[str, Wires]:
        strength: list[int] = []
        for table in self.tables:
            with c.recording() as summing:
                oracle = HoppingStrength(table, self.bits)
                value = c.call(oracle, active=active, hop=hop, system=system)["value"]
            part = Fixed(-self.bits, value).copy(c, self.format) if value else self.format.zero(c)
            strength += part.wires
            c.undo(summing)
        c.xor(bit(*active) ^ ONE, strength[self.bits])
        return {"strength": strength}


@attrs.frozen
class MultiplyStrengths(TracedBloq):
    """U_beta: |e>|rho_1..rho_Q> -> |e>|rho_1..rho_Q>|beta>|junk>, for beta = e times each rho_j.

    It adds at most `error` to that of e.

    Registers:
        real, imag: e, in the format `e`.
        strengths: Each hop's rho as `LoadStrength` gives it, the first hop's lowest.
        beta_real, beta_imag: Produced. beta, in the strengths' format.
        junk: Produced. The partial products, which the adjoint clears.

    Cost:
        Q + 1 `MultiplyAccumulate`s if the strengths are real, and otherwise 4 Q.
    """

    symbol = "U_beta"
    label = "hopping product (U_beta)"

    e: Format
    strength: LoadStrength
    order: int

    @property
    def registers(self) -> dict[str, int]:
        size = self.order * len(self.strength.tables) * self.strength.format.width
        return {"real": self.e.width, "imag": self.e.width, "strengths": size}

    @property
    def dtypes(self) -> dict[str, DType]:
        e, beta = dtype_of(self.e), dtype_of(self.strength.format)
        return {"real": e, "imag": e, "beta_real": beta, "beta_imag": beta}

    @property
    def error(self) -> float:
        form, each = self.strength.format, self.strength.error
        rounding = (
            math.sqrt(2) * 2 * max(MultiplyAccumulate(a, form, form).error for a in (form, self.e))
        )
        product = each
        for _ in range(1, self.order):
            product = min(2.0, product * (1 + each) + each + rounding)
        # On a forbidden path e means nothing, and only its format bounds it.
        return 2 * math.sqrt(2) * product + rounding

    def trace(self, c: Builder, real: Wires, imag: Wires, strengths: Wires) -> dict[str, Wires]:
        size = len(strengths) // self.order
        product, *factors = map(self.strength.parts, split(strengths, [size] * self.order))
        for factor in [*factors, (self.e.on(real), self.e.on(imag))]:
            total = tuple(self.strength.format.zero(c) for _ in factor)
            multiply_complex_into(c, total, product, factor)
            product = total
        return {"beta_real": product[0].wires, "beta_imag": product[1].wires}


@attrs.frozen
class StrengthAsPhases(TracedBloq):
    """Applies exp(i (chi +- phi)) for rho = cos(phi) exp(i chi), so that the mean is rho.

    Registers:
        active: Whether the hop happens.
        hop: A qubit for each move, of which the chosen one is one if the hop happens.
        system: The Hamiltonian's qubits, z.
        coin: Picks the sign.

    Cost:
        That of `strength` and a `TwoPhases`, each with its adjoint, and a controlled U_ph.
    """

    strength: LoadStrength
    kickback: Kickback

    @property
    def registers(self) -> dict[str, int]:
        return self.strength.registers | {"coin": 1}

    @property
    def _decomposition(self) -> TwoPhases:
        return TwoPhases(self.strength.format, self.strength.bits + 4)

    @property
    def error(self) -> float:
        return self.strength.error + self._decomposition.error

    def trace(self, c: Builder, active: Wires, hop: Wires, system: Wires, coin: Wires) -> None:
        with c.recording() as computing:
            loaded = c.call(self.strength, active=active, hop=hop, system=system)["strength"]
            real, *rest = self.strength.parts(loaded)
            imag = rest[0] if rest else self.strength.format.zero(c)
            angle = c.call(self._decomposition, real=real.wires, imag=imag.wires, coin=coin)[
                "angle"
            ]
        c.call(ApplyPhase(len(angle), self.kickback, controlled=True), control=active, angle=angle)
        c.undo(computing)


@attrs.frozen(cache_hash=True)
class StrengthAsSigns(TracedBloq):
    """Applies (-1)^coin where rho is zero. For a rho that is zero or one, the mean is then rho.

    Registers:
        active: Whether the hop happens.
        hop: A qubit for each move, of which the chosen one is one if the hop happens.
        system: The Hamiltonian's qubits, z.
        coin: Picks the sign.

    Cost:
        At most two Ands for each constraint of each move.
    """

    label = "hopping strength"
    error = 0.0

    num_qubits: int
    moves: tuple[Move, ...] = attrs.field(repr=False)

    @property
    def registers(self) -> dict[str, int]:
        return {"active": 1, "hop": len(self.moves), "system": self.num_qubits, "coin": 1}

    def trace(self, c: Builder, active: Wires, hop: Wires, system: Wires, coin: Wires) -> None:
        with c.recording() as checking:
            forbidden = is_forbidden(c, Selections(c, hop, bit(*active)), system, self.moves)
        c.negate_if(bit(*coin), forbidden)
        c.undo(checking)
