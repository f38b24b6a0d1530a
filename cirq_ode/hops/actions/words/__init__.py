"""An action for very many moves, such as a molecule has.

It looks the chosen move up as a *word*, in about the square root of the moves. The energy change
then comes from a table with a row for each qubit, which the word's flipped qubits pick.
"""
