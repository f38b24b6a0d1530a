"""Integer registers, and the Hamiltonians that are written with them.

| Module | Job |
|---|---|
| `expression` | `Register` and `Expression`, with Python's operators |
| `products` | The terms of an expression, and how two multiply |
| `tabulating` | `apply` |
| `operands` | Other libraries' operators as such terms |
| `lowering` | Those terms as a ladder sum, in which a shift is a word like a boson's |
| `storage` | Their form in JSON |
"""

from cirq_ode.hamiltonian.registers.expression import (
    Expression,
    Register,
    RegisterHamiltonian,
    on_shared_registers,
    weighted_register_sum,
)

__all__ = [
    "Expression",
    "Register",
    "RegisterHamiltonian",
    "on_shared_registers",
    "weighted_register_sum",
]
