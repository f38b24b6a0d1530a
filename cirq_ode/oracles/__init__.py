"""What a circuit asks of a Hamiltonian: hops, their strengths and energy changes, and D0."""
