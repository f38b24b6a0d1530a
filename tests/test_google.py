import sys

import cirq
import cirq_google
import networkx as nx
import numpy as np
import pytest
import sympy

import cirq_ode
from cirq_ode import Trotter, models
from cirq_ode.google import DeviceLimitWarning, compile_for_device
from cirq_ode.google.embedding import swap_free_placement
from cirq_ode.google.processor import load_processor
from tests.reference import exact_evolution, hamiltonian

WILLOW = cirq_google.engine.create_device_from_processor_id("willow_pink")
# Two independent hops, so that the reflection has an And in it.
H = hamiltonian(XI=0.3, IY=0.3, ZZ=0.7, ZI=0.2)
A, B, C = cirq.LineQubit.range(3)


def evolution(h=H, time=1.0):
    return cirq_ode.evolve(h, time, 1e-2, method="lookup")


def block(compiled, qubits):
    """The matrix from `initial_map` to `final_map`, with the ancillas in and out at zero."""
    gates = cirq.Circuit(
        op for op in compiled.circuit.all_operations() if not cirq.is_measurement(op)
    )
    order = [*qubits, *compiled.ancillas]
    start = [compiled.initial_map[qubit] for qubit in order]
    axes = [start.index(compiled.final_map[qubit]) for qubit in order]
    matrix = gates.unitary(start).reshape((2,) * len(order) + (-1,)).transpose(*axes, len(order))
    step = 2 ** len(compiled.ancillas)
    return matrix.reshape(2 ** len(order), -1)[::step, ::step]


def distance_up_to_phase(a, b):
    return np.linalg.norm(a * np.exp(1j * np.angle(np.vdot(a, b))) - b, 2)


@pytest.fixture(scope="module")
def compiled():
    return compile_for_device(cirq.Circuit(cirq.X(A), evolution(), cirq.measure(A, B, key="m")))


def test_an_lcu_passes_willows_validation_and_its_samples_match_exact_evolution(compiled):
    assert evolution().gate.plan.segments and compiled.ancillas
    WILLOW.validate_circuit(compiled.circuit)
    engine = cirq_google.engine.create_noiseless_virtual_engine_from_device("willow", WILLOW)
    result = compiled.post_select(
        engine.get_sampler("willow").run(compiled.circuit, repetitions=20_000)
    )
    assert set(result.measurements) == {"m"}
    assert result.repetitions > 19_900
    frequencies = np.bincount(result.data["m"], minlength=4) / result.repetitions
    # Over eight standard deviations, as this engine takes no seed.
    np.testing.assert_allclose(frequencies, abs(exact_evolution(H, 1.0)[:, 2]) ** 2, atol=0.03)


def test_the_maps_say_where_each_qubit_went(compiled):
    assert compiled.initial_map != compiled.final_map
    expected = exact_evolution(H, 1.0) @ np.kron(cirq.unitary(cirq.X), np.eye(2))
    assert distance_up_to_phase(block(compiled, [A, B]), expected) <= 1e-2


def test_takes_far_fewer_two_qubit_gates_than_cirqs_own_route(compiled):
    gateset = cirq.CZTargetGateset()
    plain = cirq.Circuit(op for op in cirq_ode.stream(evolution(), "toffoli") if op.qubits)
    plain = cirq.optimize_for_target_gateset(plain, gateset=gateset)
    plain = cirq.RouteCQC(WILLOW.metadata.nx_graph)(plain)
    plain = cirq.optimize_for_target_gateset(plain, gateset=gateset)
    assert compiled.two_qubit_gates == sum(
        op.gate == cirq.CZ for op in compiled.circuit.all_operations()
    )
    assert compiled.two_qubit_gates < 0.8 * sum(op.gate == cirq.CZ for op in plain.all_operations())


@pytest.mark.parametrize("seed", range(4))
def test_the_users_own_gates_keep_their_unitary(seed):
    qubits = cirq.NamedQubit.range(3 + seed, prefix="q")
    domain = {cirq.H: 1, cirq.T: 1, cirq.CNOT: 2, cirq.ISWAP**0.3: 2, cirq.TOFFOLI: 3}
    circuit = cirq.testing.random_circuit(qubits[1:], 6, 0.9, domain, random_state=seed)
    circuit.append(cirq.Y(qubits[0]) ** 0.3)
    circuit.append(cirq.I.on_each(qubits))
    compiled = compile_for_device(circuit, WILLOW)
    assert compiled.ancilla_key is None
    assert distance_up_to_phase(block(compiled, qubits), circuit.unitary(qubits)) < 1e-6


def test_a_controlled_evolution_keeps_its_phase():
    h = hamiltonian(X=0.4, Z=0.3, I=0.9)
    compiled = compile_for_device(evolution(h).controlled_by(B))
    expected = cirq.block_diag(np.eye(2), exact_evolution(h, 1.0))
    assert distance_up_to_phase(block(compiled, [B, A]), expected) <= 1e-2


@pytest.mark.parametrize("name", ["weber", "rainbow"])
def test_older_processors_get_a_gate_that_they_have_calibrated(name):
    h = hamiltonian(X=0.5, Z=0.7)
    compiled = compile_for_device(evolution(h), name)
    pairs = [op for op in compiled.circuit[:-1].all_operations() if len(op.qubits) == 2]
    assert {op.gate for op in pairs} == {cirq.SQRT_ISWAP}
    assert distance_up_to_phase(block(compiled, [A]), exact_evolution(h, 1.0)) <= 1e-2


def test_the_patch_follows_the_calibration_and_the_users_choice():
    metric = "two_qubit_parallel_cz_gate_xeb_pauli_error_per_cycle"
    errors = cirq_google.engine.load_median_device_calibration("willow_pink")[metric]
    best = min(errors, key=errors.get)
    assert set(compile_for_device(cirq.CZ(A, B)).initial_map.values()) == set(best)
    worst = max(errors, key=errors.get)
    improved = {metric: {**errors, worst: [0.0]}}
    on_device = compile_for_device(cirq.CZ(A, B), WILLOW, calibration=improved)
    assert on_device.circuit.all_qubits() == set(worst)
    line = nx.shortest_path(WILLOW.metadata.nx_graph, cirq.GridQubit(4, 4), cirq.GridQubit(4, 6))
    assert compile_for_device(cirq.TOFFOLI(A, B, C), qubits=line).circuit.all_qubits() == set(line)


def test_a_chain_needs_no_swaps():
    qubits = cirq.LineQubit.range(12)
    assert compile_for_device(list(map(cirq.CNOT, qubits, qubits[1:]))).two_qubit_gates == 11


@pytest.mark.parametrize(
    ("shape", "periodic", "bonds"), [(24, True, 24), (24, False, 23), ((4, 6), False, 38)]
)
def test_four_strang_steps_on_24_spins_take_two_gates_a_bond_each(shape, periodic, bonds):
    h = models.transverse_field_ising(shape, periodic=periodic)
    op = cirq_ode.evolve(h, 1.0, method=Trotter("strang", 4), rotations="direct")
    compiled = compile_for_device(op)
    assert compiled.two_qubit_gates == 4 * 2 * bonds
    assert compiled.initial_map == compiled.final_map and not compiled.ancillas
    assert compiled.duration < cirq.Duration(micros=4)


def test_a_product_formula_on_a_grid_keeps_its_bound():
    h = models.heisenberg((2, 3), coupling=(1, 0.7, 0.4), field=0.3, periodic=False)
    op = cirq_ode.evolve(h, 0.05, 0.01, method=Trotter("strang"), rotations="direct")
    compiled = compile_for_device(op)
    assert compiled.initial_map == compiled.final_map
    assert distance_up_to_phase(block(compiled, h.qubits), exact_evolution(h, 0.05)) <= 0.01


@pytest.mark.parametrize(
    ("pairs", "fits"),
    [
        (nx.path_graph(24), True),
        (nx.path_graph(90), True),
        (nx.cycle_graph(24), True),
        (nx.cycle_graph(60), True),
        (nx.grid_2d_graph(4, 6), True),
        (nx.grid_2d_graph(7, 7), True),
        (nx.ladder_graph(11), True),
        (nx.disjoint_union_all([nx.path_graph(1), nx.grid_2d_graph(3, 3), nx.star_graph(4)]), True),
        (nx.cycle_graph(9), False),
        (nx.star_graph(5), False),
        (nx.grid_2d_graph(4, 4, periodic=True), False),
        (nx.grid_2d_graph(9, 9), False),
    ],
)
def test_lattices_are_placed_side_by_side_whatever_their_numbering(pairs, fits):
    numbers = np.random.default_rng(0).permutation(len(pairs)).tolist()
    pairs = nx.relabel_nodes(pairs, dict(zip(pairs, map(cirq.LineQubit, numbers), strict=True)))
    graph = load_processor(WILLOW, None, None).graph
    place = swap_free_placement([cirq.CZ(*pair) for pair in pairs.edges], sorted(pairs), graph)
    assert (place is not None) == fits
    if fits:
        assert len(set(place.values())) == len(pairs)
        assert all(graph.has_edge(place[a], place[b]) for a, b in pairs.edges)


@pytest.mark.filterwarnings("error::cirq_ode.google.DeviceLimitWarning")
@pytest.mark.parametrize(("name", "nanos"), [("willow_pink", 25 + 600), ("weber", 25 + 4000)])
def test_the_duration_is_that_of_the_noise_models_gates(name, nanos):
    compiled = compile_for_device([cirq.H(A), cirq.H(B), cirq.measure(A, B)], name)
    times = cirq_google.engine.load_device_noise_properties(name).gate_times_ns
    assert compiled.duration == cirq.Duration(nanos=nanos)
    assert times[cirq.PhasedXZGate] + times[cirq.MeasurementGate] == nanos
    assert not compiled.warnings and f"{nanos / 1000:.2f}" in str(compiled)


def test_a_circuit_past_40_microseconds_is_warned_of():
    def resets(number):
        return compile_for_device([cirq.reset(A)] * number, WILLOW)

    assert not resets(250).warnings
    with pytest.warns(DeviceLimitWarning, match="lasts 40.2 microseconds"):
        assert "Program too long" in str(resets(251))


def test_only_a_measurement_that_cannot_wait_is_warned_of():
    assert not compile_for_device([cirq.measure(A, key="m"), cirq.CZ(B, C)], "weber").warnings
    with pytest.warns(DeviceLimitWarning, match="'m' is in mid-circuit"):
        compile_for_device([cirq.measure(A, key="m"), cirq.X(A)], "weber")


def test_a_device_that_lists_no_gate_times_has_no_duration():
    class Untimed(cirq.Device):
        metadata = cirq.GridDeviceMetadata(
            [cirq.GridQubit.rect(1, 2)],
            cirq.CZTargetGateset(),
            compilation_target_gatesets=[cirq.CZTargetGateset()],
        )

    compiled = compile_for_device(cirq.CZ(A, B), Untimed())
    assert compiled.duration is None and "unknown" in str(compiled)


def test_measurements_keep_their_keys_order_and_inversions():
    flip = evolution(hamiltonian(X=np.pi / 2))
    circuit = cirq.Circuit(
        cirq.X(B),
        cirq.measure(A, B, C, key="twice"),
        flip,
        cirq.TOFFOLI(A, B, C),
        cirq.reset(B),
        cirq.measure(A, B, C, key="twice"),
        cirq.measure(B, key="early"),
        cirq.measure(C, A, key="ode_ancillas", invert_mask=(True,)),
    )
    with pytest.warns(DeviceLimitWarning, match="'twice' is in mid-circuit"):
        compiled = compile_for_device(circuit)
    result = compiled.post_select(cirq.Simulator(seed=0).run(compiled.circuit, repetitions=2))
    assert {key: rows[0].tolist() for key, rows in result.records.items()} == {
        "twice": [[0, 1, 0], [1, 0, 1]],
        "early": [[0]],
        "ode_ancillas": [[0, 1]],
    }


def test_post_selection_drops_the_repetitions_with_a_raised_ancilla(compiled):
    ancillas = np.zeros((3, len(compiled.ancillas)), np.uint8)
    ancillas[1, -1] = 1
    rows = np.array([[0, 1], [1, 1], [1, 0]])
    result = cirq.ResultDict(measurements={"m": rows, compiled.ancilla_key: ancillas})
    assert compiled.post_select(result).measurements["m"].tolist() == [[0, 1], [1, 0]]
    with pytest.raises(ValueError, match="no key 'ode_ancillas'"):
        compiled.post_select(cirq.ResultDict(measurements={"m": rows}))
    with pytest.raises(TypeError, match="one cirq.Result, not a list"):
        compiled.post_select([result])


@pytest.mark.parametrize("op", [cirq.measure(A, key="m"), cirq.reset(A)])
def test_measurements_and_resets_count_toward_the_size_limit(op):
    repeated = cirq.CircuitOperation(cirq.FrozenCircuit(op), repetitions=10**9)
    with pytest.raises(ValueError, match="1,000,000,000 gates are past max_operations"):
        compile_for_device(repeated)


def test_a_wide_circuit_is_refused_with_both_sizes_before_it_is_built(monkeypatch):
    op = cirq_ode.evolve(models.schwinger(16), 10.0, method="simplex")
    monkeypatch.delattr("cirq_ode.compiler.lowering.Lowering.operations")
    with pytest.raises(ValueError, match=r"takes [\d,]+ qubits and [\d,]+ gates.*has 105"):
        compile_for_device(op)
    with pytest.raises(ValueError, match=r"gates are past max_operations = 10,000"):
        compile_for_device(evolution(time=1e6))


@pytest.mark.parametrize(
    ("circuit", "options", "message"),
    [
        ([cirq.measure(A, key="m"), cirq.X(B).with_classical_controls("m")], {}, "classically"),
        (cirq.reset(A), {"device": "weber"}, "reset, which weber cannot run"),
        (cirq.wait(A, nanos=10), {}, "Add waits"),
        (cirq.X(A) ** sympy.Symbol("s"), {}, "Resolve the symbols"),
        (cirq.depolarize(0.1)(A), {}, "neither unitary nor a measurement"),
        ([], {}, "no qubits"),
        (cirq.X(A), {"device": "willow"}, "There are rainbow, weber, willow_pink"),
        (cirq.X(A), {"qubits": [A]}, "not a qubit of willow_pink"),
        (cirq.X(A), {"calibration": {}}, "no errors for a two-qubit gate"),
        (
            cirq.CZ(A, B),
            {"qubits": [cirq.GridQubit(4, 4), cirq.GridQubit(4, 6)]},
            "takes 2 qubits.*chosen part of willow_pink has 1 connected",
        ),
    ],
)
def test_refusals_name_the_cause(circuit, options, message):
    with pytest.raises(ValueError, match=message):
        compile_for_device(circuit, **options)


def test_a_device_without_a_grid_is_refused():
    with pytest.raises(TypeError, match="GridDeviceMetadata"):
        compile_for_device(cirq.X(A), cirq.UNCONSTRAINED_DEVICE)


def test_a_missing_cirq_google_names_the_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "cirq_google", None)
    with pytest.raises(ImportError, match=r"pip install cirq-google"):
        compile_for_device(cirq.X(A))
