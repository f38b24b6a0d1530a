"""Method `walk`: a wave packet passes a row of rings, and each ring hops once a tick.

docs/walk.md defines the line, the rings, the branches and the packet, and derives the bound. The
hop comes from `cirq_ode.hops`.

| Module | Job |
|---|---|
| `engine.search`, `engine.packet` | Choose the branches and the packet, and bound their error |
| `engine.cascade`, `engine.layers`, `engine.tick` | The gates around the hop |
| `method`, `planning`, `design` | The options, the error budget, and the result |
"""

from cirq_ode.methods.walk.method import Walk

__all__ = ["Walk"]
