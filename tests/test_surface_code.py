import json
import pickle

import attrs
import cirq
import pytest
from qualtran import QUInt
from qualtran.bloqs.arithmetic import Add
from qualtran.resource_counting import GateCounts, QECGatesCost, get_cost_value
from qualtran.surface_code import AlgorithmSummary, MultiFactory, PhysicalCostModel

import cirq_ode
from cirq_ode import Resources
from tests.reference import hamiltonian

MODELS = ("gidney_fowler", "beverland")
RELEASED_PICKLE = (
    b"ccirq_ode.compiler.resources\nResources\n)\x81(dVt\nI400\nsVtoffoli\nI100\nsVrotations\nI0\n"
    b"sVclifford\nI0\nsVmeasurements\nI100\nsVqubits\nI20\nsVbreakdown\n(dsb."
)


def resources(t, qubits):
    return Resources(t=t, toffoli=0, rotations=0, clifford=0, measurements=0, qubits=qubits)


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize(("t", "qubits"), [(1000, 10), (10**5, 100), (10**9, 5000)])
def test_meets_the_failure_at_the_least_distance_by_qualtrans_figures(model, t, qubits):
    cost = resources(t, qubits).physical(model, failure=0.01)
    algorithm = AlgorithmSummary(n_algo_qubits=qubits, n_logical_gates=GateCounts(t=t))
    assert cost.failure == cost.model.error(algorithm) <= 0.01
    assert cost.physical_qubits == cost.model.n_phys_qubits(algorithm)
    assert cost.physical_qubits > 2 * cost.code_distance**2 * qubits
    assert cost.seconds == pytest.approx(3600 * cost.model.duration_hr(algorithm))
    smaller = attrs.evolve(cost.model.data_block, data_d=cost.code_distance - 2)
    assert attrs.evolve(cost.model, data_block=smaller).error(algorithm) > 0.01


def test_the_choice_beats_qualtrans_default_factory():
    counts = resources(10**7, 200)
    chosen = counts.physical()
    default = counts.physical(PhysicalCostModel.make_gidney_fowler(chosen.code_distance + 2))
    assert chosen.physical_qubits * chosen.seconds < default.physical_qubits * default.seconds


@pytest.mark.parametrize("model", MODELS)
def test_a_smaller_failure_costs_more(model):
    loose, tight = (resources(10**8, 500).physical(model, failure) for failure in (0.1, 1e-4))
    assert tight.failure <= 1e-4 < loose.failure
    assert tight.code_distance > loose.code_distance


@pytest.mark.parametrize("name", MODELS)
def test_ands_and_toffolis_reach_qualtran_whole(name):
    a, b, c = cirq.LineQubit.range(3)
    adder = Add(QUInt(64))
    for circuit, gates in (
        (adder, get_cost_value(adder, QECGatesCost())),
        ([cirq.TOFFOLI(a, b, c)] * 50 + [cirq.T(a)] * 9, GateCounts(toffoli=50, t=9)),
    ):
        counts = cirq_ode.count(circuit)
        cost = counts.physical(name)
        algorithm = AlgorithmSummary(n_algo_qubits=counts.qubits, n_logical_gates=gates)
        assert cost.seconds == pytest.approx(3600 * cost.model.duration_hr(algorithm))
        assert cost.failure == pytest.approx(cost.model.error(algorithm))


def test_rotations_are_priced_by_their_t_gates():
    counts = cirq_ode.count(cirq_ode.evolve(hamiltonian(X=0.5, Z=0.3), 1.0, 0.1, method="simplex"))
    assert counts.rotations and counts.toffoli
    cost = counts.physical()
    gates = GateCounts(t=counts.t - 4 * counts.toffoli, and_bloq=counts.toffoli)
    algorithm = AlgorithmSummary(n_algo_qubits=counts.qubits, n_logical_gates=gates)
    assert cost.seconds == pytest.approx(3600 * cost.model.duration_hr(algorithm))
    assert cost.seconds < resources(counts.t, counts.qubits).physical().seconds


def test_counts_made_by_hand_or_pickled_earlier_still_work():
    counts = cirq_ode.count(cirq.TOFFOLI)
    assert pickle.loads(pickle.dumps(counts)).physical() == counts.physical()
    by_hand = Resources(400, 100, 0, 0, 100, 20)
    figures = ["t", "toffoli", "rotations", "clifford", "measurements", "qubits"]
    assert list(by_hand.as_dict()) == figures
    released = pickle.loads(RELEASED_PICKLE)
    assert released == by_hand and released.physical() == by_hand.physical()
    assert attrs.evolve(by_hand, toffoli=10**6).physical() == by_hand.physical()


def test_a_users_model_is_used_as_it_stands():
    one = PhysicalCostModel.make_gidney_fowler(data_d=31)
    four = attrs.evolve(one, factory=MultiFactory(one.factory, 4))
    slow, fast = (resources(10**8, 500).physical(model) for model in (one, four))
    assert (fast.model, fast.code_distance) == (four, 31)
    assert fast.seconds == pytest.approx(slow.seconds / 4)


def test_prints_and_serialises():
    cost = resources(10**9, 5000).physical()
    assert f"{cost.physical_qubits:,}" in str(cost)
    assert f"{cost.seconds / 3600:.1f} hours" in cost._repr_html_()
    assert json.loads(json.dumps(cost.as_dict()))["code_distance"] == cost.code_distance


@pytest.mark.parametrize(
    ("t", "options", "message"),
    [
        (10**14, {}, "No code distance and factory of model gidney_fowler meet failure = 0.01"),
        (10**30, {"model": "beverland"}, "best factory alone"),
        (10**9, {"model": PhysicalCostModel.make_gidney_fowler(9)}, "larger code distance"),
        (0, {}, "has none"),
        (10, {"model": "litinski"}, "model must be gidney_fowler, beverland or"),
        (10, {"model": ["beverland"]}, "model must be"),
        *((10, {"failure": bad}, "failure must be") for bad in (0, 1, float("nan"), "0.1", None)),
    ],
)
def test_refusals_name_the_cause(t, options, message):
    with pytest.raises(ValueError, match=message):
        resources(t, 100).physical(**options)


@pytest.mark.parametrize("model", MODELS)
def test_the_named_factories_reach_as_far_as_the_docs_say(model):
    def circuit(t):
        return Resources(t, 0, 0, 0, 0, qubits=5000)

    assert circuit(5 * 10**11).physical(model).failure <= 0.01
    assert Resources(10**12, 10**12 // 4, 0, 0, 0, 5000).physical(model).failure <= 0.01
    with pytest.raises(ValueError, match="No code distance and factory"):
        circuit(7 * 10**11).physical(model)
