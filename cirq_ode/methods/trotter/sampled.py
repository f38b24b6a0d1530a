"""Checks a product formula's gates part by part, at any size."""

from __future__ import annotations

import functools
import random
from collections.abc import Iterable, Sequence
from fractions import Fraction
from typing import TYPE_CHECKING

import cirq
import numpy as np
from numpy.typing import NDArray

from cirq_ode.maths.exact import TWO_PI
from cirq_ode.maths.polynomials import Diagonal
from cirq_ode.methods.checks import FEWEST_SAMPLES, Check, Sampled, check_diagonal, gates_in
from cirq_ode.methods.trotter.basis import LayerBasis
from cirq_ode.methods.trotter.layers import Strings
from cirq_ode.methods.trotter.sequence import LayerStep
from cirq_ode.oracles.diagonal_step import DiagonalStep
from cirq_ode.simulator.basis import from_bits, to_bits
from cirq_ode.tracing import Op, Routine, Step

if TYPE_CHECKING:
    from cirq_ode.methods.trotter.design import TrotterDesign

_PRIME = 2**127 - 1


def check_parts(design: TrotterDesign, samples: int | None, seed: int) -> Sampled:
    rng, samples = random.Random(seed), samples or FEWEST_SAMPLES
    checks = [check_diagonal("commuting terms", design.product.once, samples, rng)]
    error, uses = checks[0].error, design.uses
    for part in sorted({part for part, _ in design.bloqs}):
        bloqs = {length: bloq for (p, length), bloq in design.bloqs.items() if p == part}
        name, first = f"layer {part}" if part else "diagonal step", next(iter(bloqs.values()))
        expected: Diagonal | None = design.splitting.diagonal
        if isinstance(first, LayerStep):
            expected = _conjugated(design.splitting.layer_strings(part), first.basis)
        phased = []
        for length, bloq in bloqs.items():
            phases = bloq.phases if isinstance(bloq, LayerStep) else bloq
            if expected and _same(
                phases.diagonal, expected.scaled(length * design.length / TWO_PI)
            ):
                phased.append(check_diagonal(name, phases, samples, rng))
            else:
                phased.append(Check(name, 2.0, 0.0))
            error += uses[part, length] * phased[-1].error
        checks.append(max(phased, key=lambda check: check.error - check.allowed))
    checks.append(Check("order of the exponentials", 0.0 if _in_order(design, rng) else 2.0, 0.0))
    gates = gates_in([design.product.once, *design.bloqs.values()])
    return Sampled(checks, min(2.0, error + checks[-1].error), gates)


def _same(a: Diagonal, b: Diagonal) -> bool:
    p, q = (a.unit / b.unit).as_integer_ratio()
    return {mask: p * value for mask, value in a.terms} == {m: q * value for m, value in b.terms}


def _conjugated(strings: Strings, basis: LayerBasis) -> Diagonal | None:
    """What the basis's gates make of the strings, by Cirq's tableau. None if it is not diagonal."""
    n, terms = basis.num_qubits, []
    # A tableau has room for 2n strings.
    for start in range(0, len(strings), 2 * n):
        batch = strings[start : start + 2 * n]
        padded = [*batch, *[(0, 0, 0.0)] * (2 * n - len(batch))]
        xs, zs = (to_bits([int(row[k]) for row in padded], n).astype(bool) for k in (0, 1))
        tableau = cirq.CliffordTableau(n, rs=np.zeros(2 * n, bool), xs=xs, zs=zs)
        if not _run_cliffords(basis.routine.steps, tableau) or tableau.xs.any():
            return None
        images = zip(from_bits(tableau.zs.astype(np.uint8)), tableau.rs, batch, strict=False)
        terms += [(z, -value if minus else value) for z, minus, (*_, value) in images]
    return Diagonal.from_floats(n, terms)


def _run_cliffords(steps: Iterable[Step], tableau: cirq.CliffordTableau) -> bool:
    gates = {
        Op.H: tableau.apply_h,
        Op.S: functools.partial(tableau.apply_z, exponent=0.5),
        Op.CX: tableau.apply_cx,
        Op.CZ: tableau.apply_cz,
    }
    for op, controls, targets, _ in steps:
        if op not in gates:
            return False
        gates[op](*controls, *targets)  # type: ignore[operator]
    return True


def _in_order(design: TrotterDesign, rng: random.Random) -> bool:
    """Whether the calls multiply out to the formula, with each part a random shear modulo a prime.

    Shears of one part add their times, as exponentials do, and those of two parts do not commute.
    """
    slopes = {part: rng.randrange(_PRIME) for part, _ in design.bloqs}

    def shear(slope: int, length: Fraction) -> NDArray:
        t = length.numerator * pow(length.denominator, -1, _PRIME)
        return np.array([[1 + t * slope, t], [-t * slope**2, 1 - t * slope]], object) % _PRIME

    known = {bloq.routine: shear(slopes[part], t) for (part, t), bloq in design.bloqs.items()}
    for layer in (bloq for bloq in design.bloqs.values() if isinstance(bloq, LayerStep)):
        basis, phases = layer.basis.routine, layer.phases.routine
        if _calls(layer.routine) != [(Op.CALL, basis), (Op.CALL, phases), (Op.UNCALL, basis)]:
            return False

    def as_run(routine: Routine) -> NDArray:
        if routine not in known:
            calls = _calls(routine)
            plain = all(op is Op.CALL for op, _ in calls) and not isinstance(
                routine.bloq, DiagonalStep | LayerStep
            )
            known[routine] = _product([as_run(c) for _, c in calls]) if plain else 0 * _product([])
        return known[routine]

    once = known[design.product.once.routine] = shear(rng.randrange(_PRIME), Fraction(1))
    step, steps = _product([shear(slopes[part], t) for part, t in design.step]), _product([])
    for digit in f"{design.plan.segments:b}":
        steps = _product([steps, steps, *[step] * int(digit)])
    return np.array_equal(as_run(design.product.routine), _product([once, steps]))


def _calls(routine: Routine) -> list[tuple[Op | None, Routine]]:
    """Each step's operation and callee. The operation is None unless it is on the right wires."""

    def wires_for(callee: Routine) -> tuple[int, ...]:
        # A gradient's callee takes its top wires.
        own = ((routine.shared.get(name, ()), len(wires)) for name, wires in callee.shared.items())
        return tuple(wire for wires, size in own for wire in wires[len(wires) - size :])

    return [
        (op if isinstance(callee, Routine) and wires == wires_for(callee) else None, callee)
        for op, wires, _, callee in routine.steps
    ]


def _product(matrices: Sequence[NDArray]) -> NDArray:
    identity = np.array([[1, 0], [0, 1]], object)
    return functools.reduce(lambda done, matrix: matrix @ done % _PRIME, matrices, identity)
