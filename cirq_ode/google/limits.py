"""The limits on Cirq's page "Google devices" that a device's own validation does not check.

The page is https://quantumai.google/cirq/google/devices, under "General limitations".
"""

import functools

import cirq

from cirq_ode.google.processor import Processor

MAX_DURATION = cirq.Duration(micros=40)


class DeviceLimitWarning(UserWarning):
    """The device has validated the circuit, but Google's hardware may refuse to run it."""


def duration(circuit: cirq.AbstractCircuit, processor: Processor) -> cirq.Duration | None:
    """The sum over the moments of each one's slowest gate. None if a gate's time is unknown."""
    time_of = functools.cache(processor.gate_duration)
    total = cirq.Duration()
    for moment in circuit:
        times = [time for op in moment if (time := time_of(op.gate)) is not None]
        if len(times) < len(moment):
            return None
        total += max(times, default=cirq.Duration())
    return total


def broken_limits(circuit: cirq.AbstractCircuit, length: cirq.Duration | None) -> tuple[str, ...]:
    broken = []
    if length is not None and length > MAX_DURATION:
        broken.append(
            f"The circuit lasts {length.total_micros():.1f} microseconds, and Google's devices "
            f'refuse one past about {MAX_DURATION.total_micros():g} as "Program too long". Take a '
            "shorter time, a larger epsilon or fewer steps."
        )
    if early := circuit[:-1].all_measurement_key_names():
        broken.append(
            f"The measurement {min(early)!r} is in mid-circuit, and Google's devices are "
            "documented to measure only in the last moment."
        )
    return tuple(broken)
