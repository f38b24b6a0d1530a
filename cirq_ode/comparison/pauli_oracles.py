"""The price of Qualtran's iterate on `SelectPauliLCU` and `StatePreparationAliasSampling`.

Qualtran takes minutes to open a unary iteration over thousands of terms, so closed forms stand in
for those. The tests hold the whole iterate equal to Qualtran's own count.
"""

import functools
from collections.abc import Sequence

from qualtran.bloqs.arithmetic import LessThanEqual
from qualtran.bloqs.basic_gates import CSwap
from qualtran.bloqs.state_preparation import PrepareUniformSuperposition
from qualtran.linalg.lcu_util import preprocess_probabilities_for_reversible_sampling

from cirq_ode.comparison.signal_processing import T_PER_AND, Gates, Iterate

_gates_of = functools.lru_cache(maxsize=256)(Gates.of)


def pauli_iterate(sizes: Sequence[float], keep_bits: int, system_qubits: int) -> Iterate:
    """The iterate over two or more Pauli terms, whose alias table has `keep_bits` of precision."""
    index_bits = (len(sizes) - 1).bit_length()
    alternates, keeps, _ = preprocess_probabilities_for_reversible_sampling(
        sizes, sub_bit_precision=keep_bits
    )
    prepare = (
        _gates_of(PrepareUniformSuperposition(len(sizes)))
        + Gates(T_PER_AND * _qrom_ands(list(zip(alternates, keeps, strict=True))))
        + _gates_of(LessThanEqual(keep_bits, keep_bits))
        + _gates_of(CSwap(index_bits))
    )
    select_ands, reflection_ands = len(sizes) - 1, index_bits - 1
    call = 2 * prepare + Gates(T_PER_AND * (select_ands + reflection_ands))
    registers = system_qubits + 1 + 2 * index_bits + 2 * keep_bits + 1
    return Iterate(call, prepare, registers + max(3 * keep_bits - 1, index_bits))


def _qrom_ands(rows: Sequence[tuple[int, int]]) -> int:
    """One And for each fork of the address tree, save the first. Equal rows need no fork."""

    def forks(start: int, size: int) -> int:
        block = rows[start : start + size]
        if all(row == block[0] for row in block):
            return 0
        half = size // 2
        return (len(block) > half) + forks(start, half) + forks(start + half, half)

    return max(0, forks(0, 1 << (len(rows) - 1).bit_length()) - 1)
