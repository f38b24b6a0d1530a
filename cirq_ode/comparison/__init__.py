"""This algorithm's cost beside those of its rivals."""

from cirq_ode.comparison.hubbard_oracles import hubbard_qubitization
from cirq_ode.comparison.pricing import compare
from cirq_ode.comparison.report import ALGORITHMS, Comparison, Cost

__all__ = ["ALGORITHMS", "Comparison", "Cost", "compare", "hubbard_qubitization"]
