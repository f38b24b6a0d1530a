"""Cirq JSON: `cirq.read_json(path, resolvers=cirq_ode.JSON_RESOLVERS)`."""

import cirq

from cirq_ode.gate import EvolutionGate
from cirq_ode.hamiltonian import Hamiltonian

_TYPES = {"cirq_ode.EvolutionGate": EvolutionGate, "cirq_ode.Hamiltonian": Hamiltonian}


def json_resolver(cirq_type: str) -> type | None:
    """The class stored under this `cirq_type`, if it is one of this package's."""
    return _TYPES.get(cirq_type)


JSON_RESOLVERS = (json_resolver, *cirq.DEFAULT_RESOLVERS)
