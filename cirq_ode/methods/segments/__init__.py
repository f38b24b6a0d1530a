"""The paper's linear combination of unitaries (LCU): B, R, W and the segments made of them.

`arithmetic`, `simplex`, `lookup` and `taylor` share all of it, and differ in U_C alone.

A segment is exp(-i dt D0), for the diagonal part D0 of H, and then the rest, U_od. That is a sum
over paths, each a list of at most Q hops. B prepares ancillas in a superposition of the paths, U_C
applies the one that they name, and W = B* U_C B holds U_od / 2. A star marks an adjoint.
docs/algorithm.md has the whole of it.
"""
