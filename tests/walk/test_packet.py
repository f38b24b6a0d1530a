"""The packet's bound, against a ring that is simulated tick by tick."""

import math
import random
from fractions import Fraction

import mpmath
import numpy as np
import pytest

from cirq_ode.methods.walk.engine.packet import make_packet
from cirq_ode.methods.walk.engine.search import best_shape, fewest_ticks


def packet_for(total, ratio, tolerance, bits=None):
    shape = best_shape(total, ratio, tolerance)
    bits = shape.least_bits if bits is None else bits
    return make_packet(shape, Fraction(total), ratio, bits, tolerance), bits


def true_error(packet, total, bits, v):
    """For a V that is the number v: each time's rings filter what the time before let out."""
    step = total / 2**bits
    weights = np.array([float(weight) for weight in packet.weights])
    gamma = np.abs(weights).sum()
    passed = (1 - gamma * step / 2) / (1 + gamma * step / 2)
    turned = math.sqrt(1 - passed**2)
    offsets = np.array([float(turns) for turns in (*packet.offsets, 0)])
    # One ring for each branch, side and eigenvalue of the hop.
    phases = 1j * np.sign(weights) * np.exp(1j * math.tau * np.outer([1, -1], offsets))
    phases = np.outer([1, -1], phases).ravel()
    coupled = np.sqrt(np.outer([1 + v, 1 - v], np.tile(np.abs(weights), 2)).ravel() / 4 / gamma)
    sent = np.array([amplitude / max(packet.amplitudes) for amplitude in packet.amplitudes])
    sent = np.pad(sent / np.linalg.norm(sent), (0, packet.ticks - len(sent)))
    line, rings = sent.astype(complex), np.zeros((2**bits, len(phases)), complex)
    # Time j meets part n of the line at step n + j, so all times can advance at once.
    for now in range(packet.ticks + 2**bits - 1):
        j = np.arange(max(0, now - packet.ticks + 1), min(now + 1, 2**bits))
        rings[j] *= phases
        inside, arriving = rings[j] @ coupled, line[now - j]
        line[now - j] = passed * arriving - turned * inside
        rings[j] += np.outer(turned * arriving + (passed - 1) * inside, coupled)
    distance = np.linalg.norm(line - np.exp(-1j * total * v) * sent[::-1])
    return math.hypot(distance, np.linalg.norm(rings))


@pytest.mark.parametrize("seed", range(12))
def test_the_bound_holds_for_every_eigenvalue(seed):
    rng = random.Random(seed)
    total, ratio = 10 ** rng.uniform(-3, 1.7), rng.choice([1.0, 0.5])
    packet, bits = packet_for(total, ratio, 10 ** rng.uniform(-5, -1))
    for v in (ratio, -ratio, rng.uniform(-ratio, ratio)):
        assert true_error(packet, total, bits, v) <= packet.spread_error + packet.step_error


@pytest.mark.parametrize("total, tolerance", [(3.0, 1e-4), (40.0, 1e-8), (20.0, 1e-12)])
def test_the_tails_are_bounded_closely(total, tolerance):
    packet, bits = packet_for(total, 1.0, tolerance)
    error = true_error(packet, total, bits, 0.0)
    assert packet.spread_error / 10 < error <= packet.spread_error <= 1.1 * tolerance


def test_the_rescaling_is_bounded_closely_where_the_steps_are_fine():
    packet, bits = packet_for(4.0, 1.0, 1e-4, bits=11)
    assert packet.step_error < packet.spread_error / 10
    assert 0.5 < true_error(packet, 4.0, bits, 1.0) / packet.spread_error <= 1


def test_the_cayley_steps_are_bounded_closely_where_they_are_coarse():
    packet, bits = packet_for(8.0, 1.0, 1e-6, bits=8)
    assert packet.spread_error < packet.step_error / 10
    assert 0.5 < true_error(packet, 8.0, bits, 1.0) / packet.step_error <= 1


def test_a_packet_far_below_double_precision_has_its_short_angles_exactly():
    packet, bits = packet_for(100.0, 1.0, 1e-20, bits=50)
    assert packet.spread_error <= 1.1e-20
    with mpmath.workprec(400):
        sizes = [abs(mpmath.mpf(g.numerator) / g.denominator) for g in packet.weights]
        half_step = sum(sizes) * 100 / 2 ** (bits + 1)
        decay = mpmath.mpf(packet.decay.numerator) / packet.decay.denominator
        assert abs(mpmath.atanh(half_step) / mpmath.pi / decay - 1) < 1e-50
        for k, angle in enumerate(packet.branch_angles):
            odds = mpmath.sinpi(mpmath.mpf(angle.numerator) / angle.denominator) ** 2
            assert abs(odds - sizes[k] / sum(sizes[k:])) < 1e-50


def test_ticks_fall_towards_one_for_each_unit_of_t():
    ticks = {total: best_shape(total, 1.0, 1e-7).ticks for total in (1e-3, 1, 500, 4000, 40000)}
    assert all(number >= fewest_ticks(total, 1e-7) for total, number in ticks.items())
    assert ticks[500] < 2.5 * 500 and ticks[4000] < 1.5 * 4000 and ticks[40000] < 1.2 * 40000
