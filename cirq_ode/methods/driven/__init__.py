"""The walk under a drive. docs/driven.md explains the circuit, and derives the bound.

A move's *envelope* is the shape that scales it. A *channel* is a set of driven diagonals that share
one energy change. The *level* and the *swing* are the parts of the index that an envelope acts on.

| Module | Job |
|---|---|
| `centring`, `model` | The moves, the channels and the time grid's error |
| `curves`, `products`, `cases` | Arithmetic on the time register |
| `levels`, `envelopes` | Scaling a move by its schedule |
| `phases`, `tuned_square` | An energy change times a schedule's integral |
| `hop`, `hops`, `method` | The timed hop, its error budget, and the walks to try |
"""

from cirq_ode.methods.driven.method import driven_designs

__all__ = ["driven_designs"]
