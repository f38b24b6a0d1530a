"""Circuits for Google's processors. Naming a processor needs the extra `cirq-ode[google]`."""

from cirq_ode.google.compilation import compile_for_device
from cirq_ode.google.device_circuit import DeviceCircuit
from cirq_ode.google.limits import DeviceLimitWarning

__all__ = ["DeviceCircuit", "DeviceLimitWarning", "compile_for_device"]
