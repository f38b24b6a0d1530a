"""Circuits for Google's processors. Naming a processor needs the extra `cirq-ode[google]`."""

from cirq_ode.google.compilation import compile_for_device
from cirq_ode.google.device_circuit import DeviceCircuit

__all__ = ["DeviceCircuit", "compile_for_device"]
