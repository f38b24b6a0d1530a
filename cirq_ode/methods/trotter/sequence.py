"""A product formula's exponentials, one after another."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping
from fractions import Fraction
from typing import TypeAlias

import attrs

from cirq_ode.hamiltonian.masks import set_bits
from cirq_ode.maths.polynomials import Diagonal
from cirq_ode.methods.trotter.basis import LayerBasis
from cirq_ode.oracles.diagonal.step import DiagonalStep
from cirq_ode.tracing import Builder, TracedBloq, Wires
from cirq_ode.tracing.repeat import Repeat, call_each

# A part of the Hamiltonian, as `Splitting.parts` numbers them, and a time in steps.
Exponential: TypeAlias = tuple[int, Fraction]
# Lists of exponentials, each with how often it repeats.
Schedule: TypeAlias = list[tuple[list[Exponential], int]]


@attrs.frozen(cache_hash=True)
class LayerStep(TracedBloq):
    """|psi> -> exp(-i dt L) |psi>, for a layer L of commuting hops, where the control is one.

    Registers:
        control: One qubit, or none.
        system: The Hamiltonian's qubits.
        gradient: The phase gradient, unless the rotations are direct.

    Cost: That of `phases`, the diagonal step in the layer's basis. The basis needs no control.
    """

    label = "layers of hops"

    basis: LayerBasis
    phases: DiagonalStep

    @property
    def registers(self) -> dict[str, int]:
        return self.phases.registers

    def trace(self, c: Builder, control: Wires, system: Wires) -> None:
        c.call(self.basis, system=system)
        c.call(self.phases, control=control, system=system)
        c.uncall(self.basis, system=system)


@attrs.frozen(cache_hash=True)
class ProductSteps(TracedBloq):
    """|psi> -> `runs` in turn, after `once`, the part of the diagonal that commutes with H.

    Registers:
        control: One qubit, or none.
        system: The Hamiltonian's qubits.
        gradient: The phase gradient, unless the rotations are direct.

    Cost: The sum of its exponentials' costs.
    """

    once: DiagonalStep
    runs: tuple[Repeat, ...]

    @classmethod
    def following(
        cls, once: DiagonalStep, schedule: Schedule, bloqs: Mapping[Exponential, TracedBloq]
    ) -> "ProductSteps":
        return cls(once, tuple(Repeat(tuple(bloqs[e] for e in run), n) for run, n in schedule))

    @property
    def registers(self) -> dict[str, int]:
        return self.once.registers

    def trace(self, c: Builder, **wires: Wires) -> None:
        call_each(c, (self.once, *self.runs), wires)


def schedule_of(step: list[Exponential], steps: int) -> Schedule:
    """`steps` symmetric steps, with each one's last exponential merged into the next's first."""
    if not step:
        return []
    (part, length), *rest = step
    if not rest:
        return [([(part, steps * length)], 1)]
    repeated = [([*rest[:-1], (part, 2 * length)], steps - 1)] if steps > 1 else []
    return [(step[:1], 1), *repeated, (rest, 1)]


def uses_in(schedule: Schedule) -> Counter[Exponential]:
    uses: Counter[Exponential] = Counter()
    for run, repeats in schedule:
        for exponential in run:
            uses[exponential] += repeats
    return uses


def in_rounds(diagonal: Diagonal) -> Diagonal:
    """The same terms in rounds on disjoint qubits, so that a chain's rotations are shallow."""

    def by_span(terms: Iterable[tuple[int, int]]) -> list[tuple[int, int]]:
        return sorted(terms, key=lambda t: (t[0].bit_length() - (t[0] & -t[0]).bit_length(), t))

    busy: dict[int, int] = defaultdict(int)
    rounds = {}
    for mask, _ in by_span(diagonal.terms):
        taken = 0
        for qubit in set_bits(mask):
            taken |= busy[qubit]
        rounds[mask] = ~taken & taken + 1
        for qubit in set_bits(mask):
            busy[qubit] |= rounds[mask]
    return attrs.evolve(diagonal, terms=tuple(sorted(diagonal.terms, key=lambda t: rounds[t[0]])))
