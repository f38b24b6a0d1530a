"""The packet, the cascade and the tick, which know nothing of the Hamiltonian."""
