"""The three ways to apply a move, each with the `MoveSet` that plans it.

| Module | The chosen move is | It suits |
|---|---|---|
| `paulis` | A wire for each move | Up to a few hundred moves on qubits |
| `words` | One word of bits, from a table | Thousands of moves, as a molecule has |
| `ladders` | A wire for each move, and its modes in shared registers | Bosons |
"""
