"""Method `lookup`: the phases of a tiny instance, worked out classically."""

import functools
import math
from collections.abc import Sequence
from fractions import Fraction

import attrs
import numpy as np
from numpy.typing import NDArray
from qualtran import QUInt

from cirq_ode.fixed_point import ApplyPhase, Kickback
from cirq_ode.fixed_point.logic import parity, unary_load
from cirq_ode.hamiltonian.masks import express_in_basis, set_bits, walsh_transform
from cirq_ode.maths.budget import Budget, Declined, fewest_bits
from cirq_ode.methods.options import one_of, width_override
from cirq_ode.methods.segments.method import SegmentedMethod
from cirq_ode.methods.segments.paths import Paths
from cirq_ode.methods.segments.select import Encoding, Problem, Select
from cirq_ode.oracles.choice.samplers import RotationTree
from cirq_ode.series.segment import Series
from cirq_ode.series.truncated import TruncatedSeries, diagonal_phases
from cirq_ode.tracing import ONE, Builder, DType, TracedBloq, Wires, bit

MAX_ADDRESS_BITS = 14
# The series is summed on dense matrices.
MAX_QUBITS = 10


@attrs.frozen(cache_hash=True)
class DiagonalGate(TracedBloq):
    """|a> -> exp(2 pi i sum of turns Z^mask) |a>, over the (mask, turns) pairs in `terms`.

    Registers:
        control: One qubit, if `controlled`. Where it is zero nothing happens.
        address: a.

    Cost:
        At most a rotation for each term and one more. A control adds at most an And a term.
    """

    label = "phase table"

    address_bits: int
    terms: tuple[tuple[int, float], ...] = attrs.field(repr=False)
    tolerance: float
    controlled: bool

    @property
    def registers(self) -> dict[str, int]:
        return {"control": int(self.controlled), "address": self.address_bits}

    def trace(self, c: Builder, control: Wires, address: Wires) -> None:
        enabled = bit(*control) or ONE
        c.phase(
            enabled, sum((Fraction(turns) for _, turns in self.terms), Fraction(0)), self.tolerance
        )
        for top, wire in enumerate(address):
            terms = [(mask ^ 1 << top, turns) for mask, turns in self.terms if mask >> top == 1]
            # In Gray-code order each parity is one CNOT from the last.
            held = 0
            for mask, turns in sorted(terms, key=lambda term: _gray_rank(term[0])):
                c.xor(parity(address, held ^ mask), wire)
                held = mask
                with c.recording() as masking:
                    masked = c.and_(enabled, bit(wire))
                c.phase(masked, -2 * Fraction(turns), self.tolerance)
                c.undo(masking)
            c.xor(parity(address, held), wire)


def _gray_rank(code: int) -> int:
    return code ^ _gray_rank(code >> 1) if code else 0


@attrs.frozen(cache_hash=True)
class PhaseTable(TracedBloq):
    """|a> -> exp(2 pi i words[a] / 2^bits) |a>: it loads the word, applies U_ph and unloads it.

    Registers:
        control: One qubit, if `apply` has one. Where it is zero nothing happens.
        address: a.

    Cost:
        That of U_ph, and at most two Ands for each word.
    """

    label = "phase table"

    words: tuple[int, ...] = attrs.field(repr=False)
    apply: ApplyPhase

    @property
    def registers(self) -> dict[str, int]:
        address_bits = len(self.words).bit_length() - 1
        return {"control": int(self.apply.controlled), "address": address_bits}

    @property
    def dtypes(self) -> dict[str, DType]:
        return {"address": QUInt}

    def trace(self, c: Builder, control: Wires, address: Wires) -> None:
        with c.recording() as loading:
            angle = c.alloc(self.apply.bits)
            unary_load(c, ONE, address, self.words, angle)
        c.call(self.apply, control=control, angle=angle)
        c.undo(loading)


@attrs.frozen
class LookupSelect(Select):
    """U_C over net flips: all paths that flip the same qubits are one term of the LCU.

    |index>|coin>|z> -> exp(i (chi +- phi)) |index>|coin>|z xor flip>, where the term's amplitude
    from z is beta = cos(phi) exp(i chi), and the coin picks the sign.

    Attributes:
        flips: Index bit k flips these qubits.
        phases: Applies chi +- phi, addressed by the system, the index and the coin.

    Registers:
        control, system, index, coins: As in `Select`, with one index for the whole path.

    Cost:
        That of `phases`. A control adds an And for each bit of the index.
    """

    flips: tuple[int, ...]
    phases: DiagonalGate | PhaseTable

    def trace(
        self, c: Builder, control: Wires, index: Wires, coins: Wires, system: Wires, **_: Wires
    ) -> None:
        c.call(self.phases, control=control, address=(*system, *index, *coins))
        for wire, flip in zip(index, self.flips, strict=True):
            with c.recording() as masking:
                chosen = c.and_(bit(*control) or ONE, bit(wire))
            c.xor(chosen, *(system[qubit] for qubit in set_bits(flip)))
            c.undo(masking)


def _net_flip(flips: Sequence[int], index: int) -> int:
    flip = 0
    for k in set_bits(index):
        flip ^= flips[k]
    return flip


@attrs.frozen(repr=False, kw_only=True)
class Lookup(SegmentedMethod):
    """Tabulates the truncated series. It is exponential in the system, and takes the fewest qubits.

    Attributes:
        table: "diagonal" applies the table, and D0, as one rotation a term. It has no phase
            register, so it uses direct rotations whatever `rotations` says. "qrom" loads a phase
            register, which takes fewer T gates and more qubits.
        phase_bits: That register's width.
    """

    name = "lookup"
    # A table costs the same at any order, so its truncation might as well be negligible.
    truncation_share = 0.01

    table: str = attrs.field(default="diagonal", validator=one_of("diagonal", "qrom"))
    phase_bits: int | None = width_override()

    def __attrs_post_init__(self) -> None:
        if self.table == "diagonal" and self.phase_bits is not None:
            raise ValueError(
                "phase_bits needs table='qrom': a diagonal gate has no phase register."
            )

    def kickback(self, direct: bool, tolerance: float) -> Kickback:
        if self.table == "diagonal":
            return Kickback(tolerance, per_term=True)
        return super().kickback(direct, tolerance)

    def cost_per_bit(self, series: Series) -> float:
        return 12 * (1 + (1 << min(series.num_qubits, MAX_ADDRESS_BITS)))

    def encode(self, problem: Problem, tolerance: float) -> Encoding:
        series = problem.series
        flips = tuple(express_in_basis(move.flip for move in series.moves)[0])
        if (address_bits := series.num_qubits + len(flips) + 1) > MAX_ADDRESS_BITS:
            raise Declined(f"its table has 2^{address_bits} entries, past 2^{MAX_ADDRESS_BITS}")
        if series.num_qubits > MAX_QUBITS:
            raise Declined(f"it takes {MAX_QUBITS} qubits at most, not {series.num_qubits}")
        # The table is made in double precision, whose error grows with the diagonal's angle.
        rounding = 2.0 ** (address_bits / 2 - 50) * (16 + math.tau * float(series.diagonal.spread))
        if rounding > tolerance / 2:
            raise Declined("its table is made in double precision, which cannot meet this epsilon")
        weights, amplitudes = _terms(series, flips)
        chi, phi = np.angle(amplitudes), np.arccos(np.minimum(1, np.abs(amplitudes)))
        turns = np.stack([chi + phi, chi - phi]).ravel() / math.tau

        # The terms' weights add up to two, so every error below counts twice.
        budget = Budget((tolerance - rounding) / 2, {"phases": 1, "tree": len(weights)})
        phases, error = self._phases(problem, turns, budget.share("phases"))
        budget.spend("phases", error)
        tree = RotationTree(weights, budget.share("tree") / (4 * len(flips)))
        paths = Paths(order=(), samplers=(tree,), junk_free=False, pad=None, coins=1)
        select = LookupSelect(problem, paths, flips, phases)
        errors = {"phases": 2 * error + rounding, "state preparation": 2 * tree.error}
        widths = {"index": len(flips), "table address": address_bits}
        if isinstance(phases, PhaseTable):
            widths["phase"] = phases.apply.bits
        return Encoding(select, errors, widths, self)

    def _phases(
        self, problem: Problem, turns: NDArray, tolerance: float
    ) -> tuple[DiagonalGate | PhaseTable, float]:
        if problem.kickback.tolerance is None or self.table == "qrom":
            bits = self.phase_bits or fewest_bits(lambda b: math.ldexp(math.pi, -b), tolerance, 1)
            words = tuple(round(Fraction(angle) * 2**bits) % 2**bits for angle in turns)
            apply = ApplyPhase(bits, problem.kickback, problem.controlled)
            return PhaseTable(words, apply), math.ldexp(math.pi, -bits)
        spectrum = walsh_transform(turns) / len(turns)
        ranked = np.argsort(np.abs(spectrum), kind="stable")
        losses = math.tau * np.cumsum(np.abs(spectrum[ranked]))
        dropped = int(np.searchsorted(losses, tolerance))
        terms = tuple((int(mask), float(spectrum[mask])) for mask in np.sort(ranked[dropped:]))
        address_bits = len(turns).bit_length() - 1
        gate = DiagonalGate(address_bits, terms, problem.kickback.tolerance, problem.controlled)
        return gate, float(losses[dropped - 1]) if dropped else 0.0


# Direct rotations are planned twice, once to count them.
@functools.lru_cache(maxsize=1)
def _terms(series: Series, flips: tuple[int, ...]) -> tuple[tuple[Fraction, ...], NDArray]:
    """U_od as weights that add up to exactly two, and amplitudes in the unit disc."""
    off_diagonal = TruncatedSeries(series).matrix * diagonal_phases(series.diagonal).conj()
    states = np.arange(len(off_diagonal))
    entries = np.array(
        [off_diagonal[states ^ _net_flip(flips, k), states] for k in range(1 << len(flips))]
    )
    # These add up to less than two, as the weights of their paths do.
    largest = [Fraction(size) for size in np.abs(entries).max(axis=1)]
    weights = tuple(2 * size / sum(largest) for size in largest)
    return weights, entries / np.array([[float(weight) or 1.0] for weight in weights])
