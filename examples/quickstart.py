"""The main job: a Hamiltonian file in, and a plan, exact counts and checked gates out."""

import pathlib
import sys

import cirq_ode

h = cirq_ode.load(pathlib.Path(__file__).with_name("ising3.txt"))
op = cirq_ode.evolve(h, time=0.5, epsilon=1e-3, method="arithmetic")
print(h, op.gate.plan, cirq_ode.count(op), sep="\n\n", end="\n\n")

report = cirq_ode.verify(op)
print(report)
sys.exit(0 if report.passed else 1)
