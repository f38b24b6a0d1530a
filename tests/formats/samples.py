"""Writers for each format, and seeded molecules, built apart from the readers."""

import itertools
import json

import cirq
import numpy as np
import openfermion

from cirq_ode import Hamiltonian


def random_operator(seed):
    """Coefficients span many decades, and the last qubit is never idle."""
    rng = np.random.default_rng(seed)
    width = int(rng.integers(1, 14))
    labels = ["".join(rng.choice(list("IIXYZ"), width)) for _ in range(8)] + ["X" * width]
    values = rng.normal(size=len(labels)) * 10.0 ** rng.integers(-30, 6, len(labels))
    return Hamiltonian.from_terms(zip(map(enumerate, labels), values, strict=True))


def openfermion_text(h):
    rows = [f"{complex(c)} [{' '.join(f'{p}{k}' for k, p in f)}]" for f, c in h.terms]
    return " +\n".join(rows) + "\n"


def pmrqmc_text(h):
    return "".join(f"{c} {' '.join(f'{k + 1} {p}' for k, p in f)}\n" for f, c in h.terms)


def labels(h):
    positions = range(len(h.qubits))[::-1]
    return [("".join(dict(f).get(k, "I") for k in positions), c) for f, c in h.terms]


WRITERS = {
    "openfermion": openfermion_text,
    "openfermion_with_header": lambda h: "QubitOperator:\n" + openfermion_text(h),
    "pmrqmc": pmrqmc_text,
    "qiskit_object": lambda h: json.dumps(dict(labels(h)), indent=1),
    "qiskit_list": lambda h: json.dumps(labels(h), indent=1),
    "hamlib": lambda h: json.dumps([(dict(f), c) for f, c in h.terms], indent=1),
    "cirq": lambda h: cirq.to_json(h.to_pauli_sum()),
    "cirq_ode": cirq.to_json,
}


def random_integrals(seed, orbitals):
    """(core, one-body, two-body in chemists' order), on a dyadic grid so that sums are exact."""
    rng = np.random.default_rng(seed)
    one, two = (rng.integers(-99, 99, (orbitals,) * axes) / 64 for axes in (2, 4))
    for axes in [(1, 0, 2, 3), (0, 1, 3, 2), (2, 3, 0, 1)]:
        two = two + two.transpose(axes)
    return 0.75, one + one.T, two


def fermion_operator(core, one, two):
    operator = openfermion.FermionOperator((), core)
    for ((p, q), value), s in itertools.product(np.ndenumerate(one), (0, 1)):
        operator += openfermion.FermionOperator(f"{2 * p + s}^ {2 * q + s}", value)
    for ((i, j, k, m), value), s, t in itertools.product(np.ndenumerate(two), (0, 1), (0, 1)):
        ladder = f"{2 * i + s}^ {2 * k + t}^ {2 * m + t} {2 * j + s}"
        operator += openfermion.FermionOperator(ladder, value / 2)
    return operator


def molecule(core, one, two):
    return Hamiltonian.from_openfermion(openfermion.jordan_wigner(fermion_operator(core, one, two)))


def fcidump_text(core, one, two, every_row=False):
    rows = [f" &FCI NORB={len(one):3},NELEC=2,MS2=0,", f"  ORBSYM={'1,' * len(one)}", " &END"]
    for (i, j, k, m), value in np.ndenumerate(two):
        if every_row or (i >= j and k >= m and (i, j) >= (k, m)):
            rows.append(f"{value:.16E} {i + 1} {j + 1} {k + 1} {m + 1}")
    for (i, j), value in np.ndenumerate(one):
        if every_row or i >= j:
            rows.append(f"{value:.16E} {i + 1} {j + 1} 0 0")
    return "\n".join([*rows, f"{core} 0 0 0 0\n"])
