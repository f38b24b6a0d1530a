"""The energy walk's arithmetic, and the facts that its promise rests on."""

import math
from fractions import Fraction

import numpy as np
import pytest

from cirq_ode.energy import promise
from cirq_ode.energy.angles import Shells, StepAngles
from cirq_ode.energy.steps import SoftReflection
from cirq_ode.fixed_point.fourier import Fourier, SineWindow, SpreadSine
from cirq_ode.fixed_point.piecewise import Piecewise
from cirq_ode.hamiltonian.masks import from_bits, to_bits
from cirq_ode.maths.grids import on_levels
from cirq_ode.maths.lowest import lower_bound
from cirq_ode.maths.polynomials import Diagonal
from cirq_ode.models import fermi_hubbard, schwinger
from cirq_ode.oracles.diagonal.level import AddLevel
from cirq_ode.simulator import run_on_basis_states
from cirq_ode.simulator.state import SparseState


def final_state(bloq, start):
    """With the phase gradient's register last, and folded into the phases."""
    routine = bloq.routine
    size, own = len(routine.shared_wires), sum(bloq.registers.values())
    state = SparseState(size)
    state.load(range(own), to_bits([start], own), np.ones(1))
    state._gradients[tuple(range(own, size))] = 1
    state.apply_routine(routine, range(size))
    vector = np.zeros(1 << own, complex)
    vector[from_bits(state.bits(range(own)))] = state.amplitudes
    return vector


@pytest.mark.parametrize("last", [5, 7, 8, 100, 127, 128])
def test_the_window_is_a_sine(last):
    window = SineWindow(SpreadSine(last, 24))
    wanted = np.zeros(4 << last.bit_length())
    wanted[: last + 1] = np.sin(np.pi * np.arange(1, last + 2) / (last + 2))
    found = final_state(window, 0)
    found *= abs(found[1]) / found[1]
    assert np.linalg.norm(found - wanted / np.linalg.norm(wanted)) <= window.error < 1e-5


@pytest.mark.parametrize(("width", "m"), [(2, 1), (3, 6), (6, 37)])
def test_the_fourier_transform_is_centred(width, m):
    size = 1 << width
    wanted = np.exp(2j * np.pi * m * (np.arange(size) + 0.5 - size / 2) / size) / size**0.5
    assert np.allclose(final_state(Fourier(width), m), wanted, rtol=0, atol=1e-14)


@pytest.mark.parametrize("last", [199, 253, 255, 257, 601, 1023])
def test_the_odds_of_a_miss_grow_no_faster_than_the_promise_says(last):
    size, sigma = 2 << last.bit_length(), np.pi / (last + 2)
    window = np.sin(sigma * np.arange(1, last + 2))
    # A fine spectrum, from which the outcomes are every `fine`-th point.
    fine = 64
    odds = np.abs(np.fft.fft(window, fine * size)) ** 2 / size / (window @ window)
    spacing = 2 * np.pi / size / fine
    reach = math.floor(3 * sigma / spacing)
    biases = np.unique([*range(4 * reach), *np.linspace(0, fine * size // 2, 50, dtype=int)])
    for offset in range(fine):
        hits = np.arange(-reach + offset, reach + 1, fine)
        missing = 1 - odds[(hits - biases[:, None]) % len(odds)].sum(axis=1)
        chords = 2 * np.sin(biases * spacing / 2) / sigma
        assert (missing <= promise.TAIL + promise.CURVE * chords**2).all()


@pytest.mark.parametrize("weight", [promise.LEAST_WEIGHT, 1e3, 1e11])
@pytest.mark.parametrize("norm", [0, 1.003])
def test_the_window_is_wider_than_the_result_and_keeps_the_promise(weight, norm):
    made = promise.Promise(weight, norm)
    offset = made.widest_offset
    assert 3 < offset <= promise.WIDEST * weight
    assert 0.0195 < made.failure(offset, made.steps(offset)) <= 0.02


def diagonals():
    rng = np.random.default_rng(0)
    yield from (h.diagonal for h in (schwinger(8, mass=1 / math.pi), fermi_hubbard((2, 2))))
    for scale in (1, 1e6):
        masks = rng.choice(256, 30, replace=False).tolist()
        yield [(mask, scale * rng.normal()) for mask in masks]
        yield [(mask, scale * float(rng.choice([0.1, -0.3, 2**0.5]))) for mask in masks]


@pytest.mark.parametrize("terms", list(diagonals()))
def test_the_level_that_the_gates_sum_gives_the_energy(terms):
    diagonal = Diagonal.from_floats(8, terms)
    levels, error = on_levels(diagonal, 1e-4)
    totals = run_on_basis_states(AddLevel(levels, 100), {"system": range(256)})[0]["total"]
    numbers = [Fraction(total, 1 << levels.spare_bits) for total in totals]
    assert all(n.denominator == 1 and n < levels.size for n in numbers)
    misses = (levels.lowest + n * levels.step - diagonal.value(z) for z, n in enumerate(numbers))
    assert max(map(abs, misses)) <= error * (1 + 1e-12) <= 1e-4


def test_the_hubbard_model_has_a_level_for_each_number_of_pairs():
    levels, _ = on_levels(Diagonal.from_floats(18, fermi_hubbard((3, 3)).diagonal), 1e-3)
    assert (levels.lowest, levels.step, levels.size) == (0, 4, 10)


def test_the_lower_bound_is_close_where_terms_cancel():
    diagonal, _ = Diagonal.from_floats(12, schwinger(12, mass=0.3).diagonal).split_constant()
    least = min(map(diagonal.value, range(4096))) / diagonal.unit
    assert 1.05 * least <= lower_bound(diagonal) <= least


@pytest.mark.parametrize(
    ("size", "slope", "error", "jump"),
    [
        (1, 1, 1e-4, 1),
        (70, 1 / 50, 1e-4, 0.02),
        (10**5, 1 / 64, 1e-6, 1),
        (10**9, 1e-6, 1e-3, 1e4),
    ],
)
def test_the_reflection_turns_by_its_angle_only_on_a_prepared_index(size, slope, error, jump):
    shells, slope = Shells.within(error, 0.8, jump, error), Fraction(slope)
    angles = StepAngles(size, slope * size / 3, slope, shells)
    bits, rng = (size - 1).bit_length(), np.random.default_rng(0)
    reflection = SoftReflection(Piecewise.cheapest(angles, 1), 2, bits)
    near = size / 3 + rng.standard_cauchy(2000) / float(slope)
    levels = np.append(near.clip(0, size - 1).astype(int), rng.integers(size, size=2000)).tolist()
    labels, forward = rng.choice([0, 0, 0, 1, 2, 3], 4000), rng.integers(2, size=4000)
    inputs = {"active": [1] * 4000, "labels": labels.tolist(), "forward": forward.tolist()}
    _, phases = run_on_basis_states(reflection, inputs | ({"level": levels} if bits else {}))
    x = np.array([float(slope * (Fraction(size, 3) - n)) for n in levels])
    misses = np.abs(np.angle(-phases * np.exp(-2j * (2 * forward - 1) * np.arctan(x))))
    assert (misses <= [*map(shells.allowed, x)])[labels == 0].all()
    assert np.allclose(phases[labels > 0], 1, rtol=0, atol=1e-15)


@pytest.mark.parametrize("strength", [0.05, 0.5, 50])
def test_the_coarse_angles_do_no_more_harm_than_their_share(strength):
    """On a tilted chain, whose eigenstates spread as far as any."""
    energies = strength * np.arange(-150, 151)
    hop = (np.eye(301, k=1) + np.eye(301, k=-1)) / 2
    values, vectors = np.linalg.eigh(np.diag(energies) + hop)
    shells = Shells.within(1e-5, 1.0, strength, 0.0)
    assert shells.edges
    for y in (-1 / 8, 0, 1 / 8):
        x = values[150] + y - energies
        weights = np.abs(1 - 1j * np.exp(1j * math.atan(y)) * (x - y))
        assert np.linalg.norm([*map(shells.allowed, x)] * weights * vectors[:, 150]) <= 2e-5
