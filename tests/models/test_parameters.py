import cirq
import pytest

from cirq_ode import models


@pytest.mark.parametrize("name", models.MODELS)
def test_each_registered_model_builds_from_a_size_alone(name):
    assert models.MODELS[name] is getattr(models, name)
    h = models.MODELS[name](3)
    assert h.terms and list(h.qubits) == cirq.LineQubit.range(len(h.qubits))


@pytest.mark.parametrize("name", models.MODELS)
@pytest.mark.parametrize(
    "size, message",
    [(0, "at least 1"), (2.5, "integer"), (True, "integer"), ("4", "integer"), (10**9, "limit")],
)
def test_bad_sizes_are_refused(name, size, message):
    with pytest.raises(ValueError, match=message):
        models.MODELS[name](size)


@pytest.mark.parametrize(
    "name, parameters, message",
    [
        ("fermi_hubbard", {"shape": ()}, "`shape`"),
        ("fermi_hubbard", {"shape": 2, "coulomb": float("nan")}, "`coulomb`"),
        ("fermi_hubbard", {"shape": 2, "tunneling": 1j}, "`tunneling`"),
        ("fermi_hubbard", {"shape": 2, "periodic": "false"}, "`periodic`"),
        ("fermi_hubbard", {"shape": (2, 2), "periodic": (True,)}, "`periodic`"),
        ("heisenberg", {"shape": 2, "coupling": (1, 2)}, "`coupling`"),
        ("schwinger", {"sites": 4, "spacing": 0}, "`spacing`"),
        ("schwinger", {"sites": 9000}, "Pauli terms"),
        ("bose_hubbard", {"shape": 2, "bits": 40}, "`bits`"),
        ("bose_hubbard", {"shape": 5000, "bits": 3}, "15,000 qubits"),
        ("hubbard_holstein", {"shape": 2, "bits": 0}, "`bits`"),
        ("hubbard_holstein", {"shape": 2, "frequency": "1"}, "`frequency`"),
        ("rydberg", {}, "exactly one"),
        ("rydberg", {"sites": 2, "positions": (0, 1)}, "exactly one"),
        ("rydberg", {"positions": (0, 1, 0)}, "Atoms 0 and 2"),
        ("rydberg", {"positions": ((0, 1), (2,))}, "unequal"),
        ("rydberg", {"positions": 3}, "per atom"),
        ("plane_wave", {"shape": (2, 2, 2, 2)}, "three axes"),
        ("plane_wave", {"shape": 2, "nuclei": 1}, "sequence"),
        ("plane_wave", {"shape": 2, "nuclei": [(1, (0, 0))]}, "1 coordinates"),
        ("plane_wave", {"shape": 2, "nuclei": [("Qq", (0,))]}, "symbol"),
        ("jellium", {"shape": 2, "electrons": 5}, "only 4 modes"),
        ("zz", {"sites": 3, "couplings": [[0, 1], [1, 0]]}, "shape"),
        ("zz", {"sites": 1, "couplings": [[1j]]}, "real"),
        ("zz", {"sites": 3, "seed": -1}, "`seed`"),
    ],
)
def test_bad_parameters_are_named(name, parameters, message):
    with pytest.raises(ValueError, match=message):
        models.MODELS[name](**parameters)
