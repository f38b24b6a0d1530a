"""Runs a walk from its gates, though its ancillas spread over far too many branches to list.

`parts` cuts the circuit up, and asserts the form that docs/walk.md gives it. `cascade` and `hop`
run each part's gates. `fold` and `rings` then put those results together, as the ticks do.
"""
