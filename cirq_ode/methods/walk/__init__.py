"""Method `walk`: a wave packet passes a row of rings, and each ring hops once a tick.

docs/walk.md defines the line, the rings, the branches and the packet, and derives the bound.

| Module | Job |
|---|---|
| `search`, `packet` | Choose the branches and the packet, and bound their error |
| `cascade`, `layers`, `tick` | The gates that know nothing of the Hamiltonian |
| `hops` | What the walk asks of a Hamiltonian |
| `move_hops`, `move_hop`, `indexing` | The answer for a constant one on qubits |
| `remainder_hops`, `remainder_hop` | The same with D0 rounded, and the rest of it moved into V |
| `planning`, `design` | The error budget, and the result |
"""

from cirq_ode.methods.walk.method import Walk

__all__ = ["Walk"]
