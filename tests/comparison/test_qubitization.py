import math

import cirq
import numpy as np
import pytest
import scipy.special
from qualtran import BQUInt, Register
from qualtran.bloqs.block_encoding.lcu_block_encoding import SelectBlockEncoding
from qualtran.bloqs.chemistry.hubbard_model.qubitization import get_walk_operator_for_hubbard_model
from qualtran.bloqs.hamiltonian_simulation.hamiltonian_simulation_by_gqsp import (
    HamiltonianSimulationByGQSP,
)
from qualtran.bloqs.multiplexers.select_pauli_lcu import SelectPauliLCU
from qualtran.bloqs.qubitization import QubitizationWalkOperator
from qualtran.bloqs.state_preparation import StatePreparationAliasSampling
from qualtran.linalg.lcu_util import preprocess_probabilities_for_reversible_sampling
from qualtran.resource_counting import QubitCount, get_cost_value

from cirq_ode import Hamiltonian, models
from cirq_ode.comparison import hubbard_qubitization
from cirq_ode.comparison.degree import bessel_tail, least_degree
from cirq_ode.comparison.particle_numbers import particle_numbers
from cirq_ode.comparison.pauli_oracles import pauli_iterate
from cirq_ode.comparison.qubitization import qubitization
from cirq_ode.comparison.signal_processing import Gates


def qualtran_iterate(sizes, keep_bits):
    bits = (len(sizes) - 1).bit_length()
    rng = np.random.default_rng(len(sizes))
    strings = [cirq.DensePauliString(rng.integers(1, 4, 3).tolist()) for _ in sizes]
    alt, keep, _ = preprocess_probabilities_for_reversible_sampling(
        sizes, sub_bit_precision=keep_bits
    )
    index = Register("selection", BQUInt(bits, len(sizes)))
    prepare = StatePreparationAliasSampling(
        index, np.array(alt), np.array(keep), keep_bits, sum(sizes)
    )
    return QubitizationWalkOperator(SelectBlockEncoding(SelectPauliLCU(bits, 3, strings), prepare))


@pytest.mark.parametrize(
    ("sizes", "keep_bits"),
    [
        *((np.random.default_rng(n).random(n).tolist(), 7) for n in (2, 3, 8, 13, 20)),
        ([1.0] * 6, 4),
        ([1.0] * 12 + [5.0] * 4, 5),
        ([1.0] * 8 + [2.0] * 2 + [3.0] * 8, 3),
        ([1.0] * 4 + [2.0] * 4 + [3.0] * 4, 2),
    ],
)
def test_closed_forms_equal_qualtrans_count(sizes, keep_bits):
    ours, theirs = pauli_iterate(sizes, keep_bits, 3), qualtran_iterate(sizes, keep_bits)
    assert ours.prepare == Gates.of(theirs.prepare)
    assert ours.call == Gates.of(theirs.controlled())
    assert ours.qubits == get_cost_value(theirs.controlled(), QubitCount())


def test_signal_processing_saves_all_but_two_of_qualtrans_second_calls():
    sizes = [0.3, 0.5, 0.7, 1.1, 1.3]
    theirs = HamiltonianSimulationByGQSP(qualtran_iterate(sizes, 6), t=1.0, precision=1e-4)
    ours = pauli_iterate(sizes, 6, 3)
    saved = (theirs.degree - 2) * ours.call.t
    assert 0 < saved == Gates.of(theirs).t - ours.polynomial(theirs.degree).t


@pytest.mark.parametrize("tau", [1e-4, 0.5, 3.0, 40.0, 768.0, 2e5])
@pytest.mark.parametrize("tolerance", [1e-2, 1e-9])
def test_degree_is_enough_and_barely_more(tau, tolerance):
    def tail(degree):
        return 2 * np.abs(scipy.special.jv(degree + np.arange(1, 3000), tau)).sum()

    degree = least_degree(tau, tolerance)
    assert tail(degree) <= bessel_tail(tau, degree) <= tolerance < bessel_tail(tau, degree - 1)
    assert tail(degree - 2 - math.ceil(3 * tau ** (1 / 3))) > tolerance


def test_degree_keeps_its_precision_at_long_times():
    assert 1e10 < least_degree(1e30, 1e-6) - int(1e30) < 1e12


@pytest.mark.parametrize(
    ("h", "conserved"),
    [
        (models.fermi_hubbard(3), [True, True]),
        (models.schwinger(4), [True]),
        (models.heisenberg(3, coupling=(1, 0.5, 1)), [False]),
        (models.rydberg(2), [False, False]),
    ],
)
def test_commutators_bound_the_matrices(h, conserved):
    numbers = particle_numbers(h)
    assert [number.commutator == 0 for number in numbers] == conserved
    for mask, bound in numbers:
        z = np.diag([-2 * (state & mask).bit_count() for state in range(1 << len(h.qubits))])
        assert np.linalg.norm(z @ h.matrix() - h.matrix() @ z, 2) <= bound + 1e-12


def test_constant_dust_and_conserved_number_cost_next_to_nothing():
    def t(h):
        return qubitization(h, 10.0, 1e-3).t

    h = models.heisenberg(6)
    assert t(Hamiltonian.from_terms([*h.terms, ({}, 1e3)])) == t(h)
    assert t(Hamiltonian.from_terms([*h.terms, ({0: "Z", 3: "Z"}, 1e-12)])) == pytest.approx(
        t(h), abs=1
    )
    assert t(h) < t(models.heisenberg(6, field=1e3)) < 1.01 * t(h)
    assert t(models.heisenberg(6, coupling=(1, 0.9, 1), field=1e3)) > 100 * t(h)


def test_terms_past_the_budget_are_kept():
    h = Hamiltonian.from_terms([({0: "X"}, 1), ({0: "Z"}, 1), ({1: "X"}, 6e-5), ({1: "Y"}, 6e-5)])
    assert "L = 3," in qubitization(h, 10.0, 1e-3).note
    assert "L = 4," in qubitization(h, 10.0, 1e-4).note


def test_hubbard_oracles_are_qualtrans():
    walk = get_walk_operator_for_hubbard_model(2, 2, 1, 8)
    tau = 10 * walk.sum_of_lcu_coefficients
    cost = hubbard_qubitization(2, -10.0, 1e-6, coulomb=8.0)
    assert f"lambda t = {tau}," in cost.note
    step = Gates.of(walk.controlled())
    assert tau * step.t < cost.t < 1.25 * tau * (step.t + 120 * (step.rotations + 3))
    assert hubbard_qubitization(2, 0.0).t == 0
    with pytest.raises(ValueError, match="side"):
        hubbard_qubitization(1, 1.0)
