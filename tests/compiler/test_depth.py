"""`t_depth` against the flat circuit's own, and the counts for Microsoft's estimator."""

import collections
import pickle

import cirq
import pytest

import cirq_ode
from cirq_ode import evolve, models
from cirq_ode.compiler import depth
from tests.reference import hamiltonian

A, B, C = cirq.LineQubit.range(3)
H = hamiltonian(ZZ=1.3, XI=0.5, IY=0.5)


def flat_depth(x, unitary=False):
    """The longest chain of T gates, through qubits and measurement keys."""
    depths = collections.defaultdict(int)
    for op in cirq_ode.stream(x, unitary=unitary):
        wires = [*op.qubits, *(key for each in op.classical_controls for key in each.keys)]
        wires += [op.gate.mkey] if isinstance(op.gate, cirq.MeasurementGate) else []
        gate = op.without_classical_controls().gate
        is_t = isinstance(gate, cirq.ZPowGate) and abs(gate.exponent) == 0.25
        reached = max((depths[wire] for wire in wires), default=0) + is_t
        depths.update(dict.fromkeys(wires, reached))
    return max(depths.values())


def repeated(*operations, times):
    return cirq.CircuitOperation(cirq.FrozenCircuit(operations), repetitions=times)


CIRCUITS = {
    "walk": lambda: evolve(H, 1, 0.1, method="walk"),
    "simplex": lambda: evolve(H, 6, 0.1, method="simplex").controlled_by(C),
    "trotter": lambda: evolve(models.schwinger(4), 2, 0.05, method="trotter"),
    "apart": lambda: evolve(
        hamiltonian(XI=1, ZI=2, IX=0.1), 3, 0.01, method="trotter", rotations="direct"
    ),
    "energy": lambda: cirq_ode.estimate_energy(hamiltonian(Z=0.75, X=1), 1 / 64, -1.2),
    "own gates": lambda: [
        cirq.TOFFOLI(A, B, C),
        cirq.rx(0.3)(A),
        cirq.measure(A, key="m"),
        evolve(cirq.Z(B) * cirq.Z(C), 0.3, 0.1).with_classical_controls("m"),
    ],
    "subcircuits": lambda: [
        repeated(cirq.T(A), repeated(cirq.T(B), times=45), cirq.CZ(A, B), times=50),
        repeated(cirq.T(C), times=1999),
    ],
}


@pytest.mark.parametrize("name", CIRCUITS)
def test_it_is_at_least_the_flat_circuits_and_not_much_more(name, monkeypatch):
    x, unitary = CIRCUITS[name](), name == "simplex"
    least = flat_depth(x, unitary)
    # With the lower limit even these small circuits are mostly replayed.
    for few_gates in (depth._FEW_GATES, 300):
        monkeypatch.setattr(depth, "_FEW_GATES", few_gates)
        counts = cirq_ode.count(x, unitary=unitary)
        assert least <= counts.t_depth <= min(1.15 * least, counts.t)


def test_it_unrolls_nothing_and_survives_a_pickle_and_a_changed_circuit():
    circuit = cirq.Circuit(repeated(cirq.T(A), cirq.T(B), times=10**18))
    counts = cirq_ode.count(circuit)
    circuit.append(cirq.T(A))
    assert pickle.loads(pickle.dumps(counts)).t_depth == counts.t_depth == 10**18 == counts.t // 2
    long = cirq_ode.count(evolve(H, 1e15, 0.1, method="simplex"))
    assert long.t / long.qubits < long.t_depth < long.t


def test_logical_counts_hold_each_t_gate_once():
    op = evolve(H, 1, 0.1, method="simplex")
    counts = cirq_ode.count([op, cirq.TOFFOLI(A, B, C), cirq.measure(C)])
    logical = counts.logical_counts()
    assert logical["tCount"] + 4 * logical["ccixCount"] + 7 * logical["cczCount"] == counts.t
    assert (logical["cczCount"], logical["ccixCount"]) == (1, cirq_ode.count(op).toffoli)
    assert logical["rotationCount"] == 0 < counts.rotations
    assert (logical["numQubits"], logical["measurementCount"]) == (
        counts.qubits,
        counts.measurements,
    )
