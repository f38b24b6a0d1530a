"""Occupation numbers and Jordan-Wigner hopping as Pauli terms, with n = (1 - Z) / 2.

Models yield these terms straight into `Hamiltonian.from_terms`. Summing them as OpenFermion
operators would drop every coefficient below 1e-8.
"""

from cirq_ode.hamiltonian.conversions import Term


def number(p: int, weight: float) -> list[Term]:
    """weight n_p."""
    return [({}, weight / 2), ({p: "Z"}, -weight / 2)]


def number_pair(p: int, q: int, weight: float) -> list[Term]:
    """weight n_p n_q, for p != q."""
    quarter = weight / 4
    return [({}, quarter), ({p: "Z"}, -quarter), ({q: "Z"}, -quarter), ({p: "Z", q: "Z"}, quarter)]


def hopping(p: int, q: int, weight: float) -> list[Term]:
    """weight (a_p† a_q + a_q† a_p), for p < q."""
    between = dict.fromkeys(range(p + 1, q), "Z")
    return [({p: letter, **between, q: letter}, weight / 2) for letter in "XY"]
