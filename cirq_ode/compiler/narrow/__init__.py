"""Fits a circuit into fewer qubits, by recomputing in place of keeping workspace.

The result is the same unitary, so plans and error bounds stay as they are. A bloq that is too wide
goes through four stages:

- `outline` traces it again, with each And, sum and one-hot decoding as one step.
- `graph` reads from that the *values* that it computes, and its *effects*: the phases that it
  applies and the changes that it makes to its registers.
- `schedule` decides which values are *held* on wires until their last use. All other Ands are made
  for one *batch* of work and then undone, which takes no T gate. A held value that was made in
  batches is cleared by running them again, so it costs twice its Ands.
- `emit` applies the schedule's gates.

A bloq that is not of that form keeps its own gates, and its callees are narrowed in turn.
"""
