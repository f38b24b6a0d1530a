"""Checks a product formula, at any size.

How H is split into parts is the planner's free choice, which is used here once it is shown to add
up to H. Each layer's coefficients are the user's own, and the lengths are the named formula's.
"""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from fractions import Fraction

import numpy as np

from cirq_ode._support.progress import tracked
from cirq_ode.hamiltonian import Hamiltonian
from cirq_ode.hamiltonian.masks import mask_key, set_bits, to_bits
from cirq_ode.methods.trotter.design import TrotterDesign
from cirq_ode.methods.trotter.formulas import FORMULAS
from cirq_ode.methods.trotter.layers import Strings
from cirq_ode.simulator.reading import Frame, Spelling
from cirq_ode.simulator.wiring import CircuitFault, require
from cirq_ode.tracing import Op, Routine, Step
from cirq_ode.tracing.routine import CALLS, inverted
from cirq_ode.verification.report import Findings, qubits_in
from cirq_ode.verification.surroundings import LANES, check_idle, measure_phases
from cirq_ode.verification.target import Target, from_phases, in_radians, random_states, wrapped
from cirq_ode.verification.terms import ZStrings

Exponential = tuple[int, Fraction]


def check_formula(
    frame: Frame,
    design: TrotterDesign,
    h: Hamiltonian,
    time: float,
    paths: int | None,
    findings: Findings,
) -> None:
    plan, splitting, width = design.plan, design.splitting, len(frame.system)
    formula = FORMULAS[plan.options.options["formula"]]
    once, meanings, word = _read(frame, formula.exponentials(splitting.parts), plan.segments)
    findings.ran += [
        f"The order and wiring of all {word.length:,} exponentials, against the formula.",
        "Each layer's change of basis, on all of its terms.",
    ]
    # The planner's parts are for a time that runs forward.
    sign, duration = -1 if time < 0 else 1, abs(Fraction(time))
    left = {(mask_key(x), mask_key(z)): sign * value for x, z, value in h.strings if x}
    layers = {
        part: tuple(
            (x, z, left.pop((mask_key(x), mask_key(z)), 0.0))
            for x, z, _ in splitting.layer_strings(part)
        )
        for part in splitting.parts
        if part
    }
    if left:
        ((x, _), _), _ = max(left.items(), key=lambda item: abs(item[1]))
        where = f"No layer has the term of H that flips {qubits_in(x, width)}."
        findings.measure("terms left out", float(duration) * sum(map(abs, left.values())), where)
    stepped = [(mask, value * splitting.diagonal.unit) for mask, value in splitting.diagonal.terms]
    errors: dict[str, float] = defaultdict(float)
    for letter, (part, length) in tracked(meanings.items(), "exponentials"):
        name = f"layer {part}" if part else "diagonal step"
        steps, terms = _in_own_basis(frame, letter, layers[part]) if part else ([letter], stepped)
        check_idle(frame, steps, f"The {name}")
        states = random_states(LANES, width, frame.rng)
        angles = ZStrings(terms, duration * length / plan.segments, width).of(states)
        misses = wrapped(from_phases(frame.diagonal(steps, states, True)) + angles)
        errors[name] += word.letters[letter].times * np.abs(in_radians(misses)).max()
    for name, error in errors.items():
        findings.measure(name, error, "Its phases are not those of its terms.")
    _check_once(frame, once, Target(h, time), ZStrings(stepped, duration, width), paths, findings)
    findings.sampled.append(f"Each exponential's phases, on {LANES:,} states of its own basis.")
    sentence = "The plan's bound for the formula, under this splitting of H."
    findings.trust("product formula", plan.budget.get("product formula", 0.0), sentence)


def _read(
    frame: Frame, step: Sequence[Exponential], steps: int
) -> tuple[list[Step], dict[Step, Exponential], Spelling]:
    """The step for the commuting terms, what each other part must be, and their order."""
    once, *rest = frame.reader.inside(frame.body)
    word = frame.reader.word(rest, _only_repeats)
    # Where two steps meet, the last exponential of one joins the first of the next.
    (part, length), middle = step[0], list(step[1:-1])
    period = [*middle, (part, 2 * length)]
    expected = (
        Spelling.of(step[0]) + Spelling.of(*period) * (steps - 1) + Spelling.of(*middle, step[-1])
    )
    if len(step) == 1:
        expected = Spelling.of((part, steps * length))

    def at(position: int) -> Exponential:
        if position in (0, expected.length - 1):
            return next(iter(expected.letters))
        return period[(position - 1) % len(period)]

    meanings = {letter: at(place.first) for letter, place in word.letters.items()}
    found = frame.reader.word(rest, _only_repeats, lambda letter: Spelling.of(meanings[letter]))
    require(found == expected, "The exponentials are not in the formula's order.")
    return [once], meanings, word


def _only_repeats(routine: Routine) -> bool:
    calls = all(op in CALLS and "control" in callee.shared for op, _, _, callee in routine.steps)
    return calls and not routine.is_classical


def _in_own_basis(
    frame: Frame, layer: Step, strings: Strings
) -> tuple[list[Step], list[tuple[int, Fraction | float]]]:
    """A layer's phases, and the Z strings that its change of basis makes of its terms."""
    steps = frame.reader.inside(layer) if layer[0] in CALLS else []
    require(
        len(steps) == 3 and steps[2:] == [*inverted(steps[:1])], "A layer does not undo its basis."
    )
    gates = frame.reader.opened(steps[:1], lambda _: True)
    return steps[1:2], _conjugated(strings, gates, frame.system)


def _conjugated(
    strings: Strings, gates: Iterable[Step], system: Sequence[int]
) -> list[tuple[int, Fraction | float]]:
    """Follows all the strings at once, with a mask over them for each wire's X and Z (Aaronson and
    Gottesman, quant-ph/0406196)."""
    xs, zs, minus = dict.fromkeys(system, 0), dict.fromkeys(system, 0), 0
    for k, (x, z, _) in enumerate(strings):
        for mask, holders in ((x, xs), (z, zs)):
            for qubit in set_bits(mask):
                holders[system[qubit]] |= 1 << k
    for op, controls, (b, *others), _ in gates:
        require(
            not others and len(controls) < 2 and xs.keys() >= {b, *controls}, "A basis is miswired."
        )
        a = controls[0] if controls else b
        if op is Op.H:
            minus, xs[b], zs[b] = minus ^ xs[b] & zs[b], zs[b], xs[b]
        elif op is Op.S:
            minus, zs[b] = minus ^ xs[b] & zs[b], zs[b] ^ xs[b]
        elif op is Op.CX:
            minus ^= xs[a] & zs[b] & ~(xs[b] ^ zs[a])
            xs[b], zs[a] = xs[b] ^ xs[a], zs[a] ^ zs[b]
        elif op is Op.CZ:
            minus ^= xs[a] & xs[b] & (zs[a] ^ zs[b])
            zs[a], zs[b] = zs[a] ^ xs[b], zs[b] ^ xs[a]
        else:
            raise CircuitFault(f"A layer's change of basis has a {op.name}.")
    require(not any(xs.values()), "A layer's basis does not make its terms diagonal.")
    masks = [0] * len(strings)
    for qubit, wire in enumerate(system):
        for k in set_bits(zs[wire]):
            masks[k] |= 1 << qubit
    return [
        (masks[k], -value if minus >> k & 1 else value) for k, (*_, value) in enumerate(strings)
    ]


def _check_once(
    frame: Frame,
    once: Sequence[Step],
    target: Target,
    stepped: ZStrings,
    paths: int | None,
    findings: Findings,
) -> None:
    """All of H's diagonal that the steps leave out comes once, so no hop may change it."""
    check_idle(frame, once, "The step for the commuting terms")
    states, described = target.sample(paths, frame.rng)
    for batch in target.batches(states):
        columns = target.columns(batch)
        ends = to_bits(columns.ends, target.width)
        rest = columns.energies[0] - stepped.of(ends)
        misses = wrapped(from_phases(frame.diagonal(once, ends, True)) + rest)
        measure_phases(findings, "commuting terms", columns, in_radians(misses), target.width)
        changes = np.abs(in_radians(columns.change(rest))) * np.minimum(
            1, np.abs(columns.elements[0])
        )
        findings.measure("commuting terms", changes.max() / 2, "A hop changes them.")
    findings.sampled.append(f"The rest of H's diagonal, on {described}, and on their neighbours.")
