import json

import cirq
import pytest
import sympy

from cirq_ode import Hamiltonian, models
from tests.reference import hamiltonian

A, B = cirq.LineQubit.range(2)


def stored(terms, qubits=({"cirq_type": "LineQubit", "x": 0},), version=1):
    fields = {"cirq_type": "cirq_ode.Hamiltonian", "version": version, "qubits": qubits}
    return json.dumps(fields)[:-1] + f',\n"terms": {json.dumps(terms)}}}'


@pytest.mark.parametrize(
    "text, expected",
    [
        ('{"IXZ": 2}', hamiltonian(ZXI=2)),
        ('{"ixz": "(0.5+0j)", " ZII ": "1e-30"}', hamiltonian(ZXI=0.5, IIZ=1e-30)),
        ('[["XZ", 1], ["XZ", 2]]', hamiltonian(ZX=3)),
        ('[[{}, 1], [{"2": "y", "0": "X"}, 2]]', hamiltonian(III=1, XIY=2)),
        (stored([["Z0", 1]], [{"cirq_type": "LineQubit", "x": 0.0}], 1.0), hamiltonian(Z=1)),
        (stored([["", 1.0], ["Y0", 0.5]]), hamiltonian(I=1, Y=0.5)),
    ],
)
def test_spellings(read, text, expected):
    assert read(text) == expected


@pytest.mark.parametrize(
    "operator",
    [
        cirq.X(B),
        -0.5 * cirq.X(B) * cirq.Y(A),
        cirq.Z(cirq.GridQubit(1, 2)) * cirq.X(cirq.NamedQubit("é #1")) + 1e-12 * cirq.Y(A) + 2,
        cirq.X(cirq.LineQid(0, 2)) + cirq.Z(cirq.NamedQid("a", 2)),
        cirq.Y(cirq.GridQid(0, 1, dimension=2)),
        cirq.PauliSum(),
    ],
)
def test_cirqs_own_files(read, operator):
    assert read(cirq.to_json(operator)) == Hamiltonian.from_pauli_sum(operator)


@pytest.mark.parametrize("sites, bits", [(2, 2), (50, 7)])
def test_stored_bosons_keep_their_modes(read, sites, bits):
    h = models.bose_hubbard(sites, bits=bits)
    found = read(cirq.to_json(h))
    assert (found.modes, found.products) == (h.modes, h.products)


def test_a_drive_is_recognised(read):
    drive = read('{"drive": [{"operator": "1 X0", "schedule": 0.5}]}')
    assert drive.at(0) == hamiltonian(X=0.5)


def test_a_stored_hamiltonian_keeps_its_qubit_order_and_idle_qubits(read):
    h = hamiltonian(XZ=0.5).with_qubits([B, cirq.NamedQubit("idle"), A])
    assert read(cirq.to_json(h)) == h


@pytest.mark.parametrize(
    "text, line, cause",
    [
        ('{"XZ": 1,\n"ZZ": 2,\n"XZ": 3}', 3, "appears twice"),
        ('{"XZ": 1,\n"xz": 3}', 2, "two spellings"),
        ('Some title\n// note\n{"XZ": 1,\n"Z": 3}', 4, "1 letters"),
        ('{"XZ": 1,\n"iZ": 3}', 2, "phase"),
        ('{"XZ": 1,\n"name": "a, [b"}', 2, "not a Pauli label"),
        ('{"XZ": 1,\n"ZZ": NaN}', 2, "not a finite number"),
        ('{"XZ": 1,\n"ZZ": null}', 2, "Expected a number"),
        ('{"XZ": 1,\n"ZZ": true}', 2, "Expected a number"),
        ('{"XZ": 1,\n"ZZ": "1j"}', 2, "not Hermitian"),
        ('{"XZ": 1,\n"ZZ": 2', 2, "cut short"),
        ('{"XZ": 1,}', 1, "comma"),
        ('{"XZ": 1}\n{"ZZ": 2}', 2, "Extra data"),
        ('{"' + "Z" * 10_001 + '": 1}', 1, "limit"),
        ('{"Z": ' + "9" * 5000 + "}", None, "too many digits"),
        ("[" * 200_000, None, "too deeply"),
        ("{}", 1, "no terms"),
        ("[]", 1, "no terms"),
        ('[["Z", 1],\n["Z", 1, 2]]', 2, "two items"),
        ('[["Z", 1],\n[{"0": "Z"}, 1]]', 2, "Expected a string"),
        ('[[{}, 1],\n[{"0": "Z",\n"0": "X"}, 1]]', 3, "appears twice"),
        ('[[{}, 1],\n[{"0": "Z", "00": "X"}, 1]]', 2, "one qubit twice"),
        ('[[{}, 1],\n[{"1000000000": "Z"}, 1]]', 2, "limit"),
        (stored([["X1", 1]]), 2, "position 1"),
        (stored([["X0 Z0", 1]]), 2, "twice"),
        (stored([["X0", "1j"]]), 2, "not Hermitian"),
        (stored([], version=99), 1, "version"),
        (stored([], [{"cirq_type": "LineQubit", "x": 0}] * 2), 1, "twice"),
        (stored([], [{"cirq_type": "LineQubit", "x": "0"}]), 1, "an integer"),
        (stored([], [{"cirq_type": "LineQubit"}]), 1, "Expected the keys"),
        (stored([], [{"cirq_type": "LineQid", "x": 0, "dimension": 3}]), 1, "qudit"),
        (stored([], [0]), 1, "cirq_type"),
        (
            stored([], [{"cirq_type": "NamedQubit", "name": "?"}]).encode().replace(b"?", b"\xe9"),
            1,
            "UTF-8",
        ),
        (cirq.to_json(cirq.Circuit(cirq.X(A))), 2, "'Circuit' is not read"),
        (
            cirq.to_json(cirq.PauliString({A: cirq.X}, coefficient=sympy.Symbol("t")), indent=None),
            1,
            "'sympy.*' is not read",
        ),
        (cirq.to_json(cirq.X(A), indent=None).replace("1.0", "0.5"), 1, "exponent 1"),
    ],
    ids=lambda value: repr(value)[:30],
)
def test_refusals(assert_refused, text, line, cause):
    assert_refused(text, line, cause)
