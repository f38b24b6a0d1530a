"""A timed hop for Hamiltonians with very many moves, such as molecules.

The walk's usual hop has a wire for each move, and a table of each move's energy change. This one
looks the chosen move up as a *word*, in about the square root of the moves. It then sums the energy
change from a table with a row for each qubit, which the word's flipped qubits pick.
"""

from cirq_ode.methods.tabled.choice import may_pay, tabled_designs, word_ands

__all__ = ["may_pay", "tabled_designs", "word_ands"]
