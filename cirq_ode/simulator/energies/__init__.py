"""Runs an energy walk from its gates, though its index spreads over far too many branches to list.

`parts` cuts the circuit up, and asserts that it is the steps that docs/energy.md describes.
`readout` runs the window and the Fourier transform, and `run` puts the parts' results together.
"""
