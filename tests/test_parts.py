"""An evolution's parts are values that Qualtran can store and draw."""

import pickle

import cirq
import pytest
from qualtran.drawing import get_musical_score_data

import cirq_ode
from cirq_ode import Cosine, Driven, Walk, bloqs, models
from tests.reference import hamiltonian

H = hamiltonian(ZZ=1, XI=0.4)
RAMP = [(0, 1), (1, 0)]
Z = cirq.Z(cirq.LineQubit(0))


@pytest.mark.parametrize(
    "h, method",
    [
        (Driven([(H, RAMP), (Z, Cosine(0.1, 30))]), "walk"),
        (Driven([([(1, "0^"), (1, "0")], RAMP), ([(1, "0^ 0")], 2)], bits=2), "walk"),
        (models.bose_hubbard(2, bits=2), "walk"),
        (models.heisenberg(4), Walk(hopping="table")),
        (models.heisenberg(4), Walk(hopping="compare")),
        *((H, method) for method in ("simplex", "arithmetic", "lookup", "taylor", "trotter")),
    ],
)
def test_each_part_equals_its_pickle(h, method):
    for name, part in bloqs.parts(cirq_ode.evolve(h, 0.3, 0.1, method=method)).items():
        copy = pickle.loads(pickle.dumps(part))
        assert copy == part and hash(copy) == hash(part), name


def test_parts_of_different_hamiltonians_stay_apart():
    ops = (cirq_ode.evolve(hamiltonian(ZZ=j, XI=0.4), 0.3, 0.1, method="walk") for j in (1, -1))
    first, second = (pickle.loads(pickle.dumps(bloqs.parts(op)["U_DeltaE"])) for op in ops)
    assert first != second


def test_a_part_with_no_register_is_left_out():
    op = cirq_ode.evolve(H, 0.01, 1e-2, method="walk")
    parts = bloqs.parts(op)
    assert "first layer" in parts and "middle layer" not in parts
    assert all(get_musical_score_data(part).soqs for part in parts.values())
