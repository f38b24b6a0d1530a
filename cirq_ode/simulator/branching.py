"""The compiled loops for gates that make and merge branches.

A gate on some qubits mixes only the branches that agree on all the others. Those form a group, and
a branch's value on the gate's qubits, the first most significant, is its column in that group.

Importing numba takes most of a second, so this module is imported only where a kernel is called.
"""

import numba
import numpy as np
from numpy.typing import NDArray

from cirq_ode.simulator.compiling import kernel

_ONE = np.uint64(1)
_GOLDEN_RATIO = np.uint64(0x9E3779B97F4A7C15)


@numba.njit
def _fields(qubits: NDArray) -> NDArray:
    """The word, lowest bit and length of each run of qubits that one shift and mask can read."""
    fields, size = np.empty((len(qubits), 3), np.uint64), 0
    for j, qubit in enumerate(qubits):
        if not j or qubit != qubits[j - 1] - 1 or qubit & 63 == 63:
            fields[size, 0], fields[size, 2] = qubit >> 6, 0
            size += 1
        fields[size - 1, 1] = qubit & 63
        fields[size - 1, 2] += _ONE
    return fields[:size]


@kernel("u8[:, ::1], i8[::1]")
def group(keys: NDArray, qubits: NDArray) -> tuple[NDArray, NDArray, NDArray]:
    """Each group's key, in which `qubits` are zero, and each branch's group and column."""
    capacity = 1
    while capacity < 2 * len(keys):
        capacity *= 2
    # A slot holds a group's number plus one. Pages of zeros cost nothing until they are used.
    table = np.zeros(capacity, np.int32)
    distinct = np.empty_like(keys)
    groups, columns = np.empty(len(keys), np.int32), np.empty(len(keys), np.int32)
    size, words = 0, keys.shape[1]
    others = np.full(words, ~np.uint64(0))
    for qubit in qubits:
        others[qubit >> 6] ^= _ONE << np.uint64(qubit & 63)
    fields, latest = _fields(qubits), -1
    for k in range(len(keys)):
        column = np.uint64(0)
        for j in range(len(fields)):
            length = fields[j, 2]
            column = (
                column << length | keys[k, fields[j, 0]] >> fields[j, 1] & (_ONE << length) - _ONE
            )
        columns[k] = column
        # Neighbours are often of one group.
        if k:
            differences = np.uint64(0)
            for word in range(words):
                differences |= (keys[k, word] ^ keys[k - 1, word]) & others[word]
            if not differences:
                groups[k] = latest
                continue
        digest = np.uint64(0)
        for word in range(words):
            distinct[size, word] = keys[k, word] & others[word]
            digest = (digest ^ distinct[size, word]) * _GOLDEN_RATIO
            digest ^= digest >> np.uint64(32)
        slot = np.int64(digest * _GOLDEN_RATIO >> np.uint64(33)) & (capacity - 1)
        while table[slot]:
            differences = np.uint64(0)
            for word in range(words):
                differences |= distinct[table[slot] - 1, word] ^ distinct[size, word]
            if not differences:
                break
            slot = (slot + 1) & (capacity - 1)
        if not table[slot]:
            size += 1
            table[slot] = size
        groups[k] = latest = table[slot] - 1
    return distinct[:size], groups, columns


@kernel("u8[:, ::1], i4[::1], i4[::1], i8[::1]")
def ungroup(distinct: NDArray, groups: NDArray, columns: NDArray, qubits: NDArray) -> NDArray:
    """The keys of the branches with these groups and columns."""
    words = distinct.shape[1]
    # What each value of a column's low half, and of its high half, sets in a key.
    half = len(qubits) // 2
    low = np.zeros((1 << half, words), np.uint64)
    high = np.zeros((1 << len(qubits) - half, words), np.uint64)
    for place in range(len(qubits)):
        qubit = qubits[len(qubits) - 1 - place]
        table, shift = (low, place) if place < half else (high, place - half)
        for value in range(len(table)):
            table[value, qubit >> 6] |= np.uint64(value >> shift & 1) << np.uint64(qubit & 63)
    keys = np.empty((len(groups), words), np.uint64)
    for k in range(len(groups)):
        own, lower, upper = groups[k], columns[k] & len(low) - 1, columns[k] >> half
        for word in range(words):
            keys[k, word] = distinct[own, word] | low[lower, word] | high[upper, word]
    return keys


@numba.njit
def _chain(groups: NDArray, num_groups: int) -> tuple[NDArray, NDArray]:
    """Each group's first branch, and for each branch the next of its group, or -1."""
    first, following = np.full(num_groups, -1, np.int32), np.empty(len(groups), np.int32)
    for k in range(len(groups) - 1, -1, -1):
        following[k], first[groups[k]] = first[groups[k]], k
    return first, following


@numba.njit
def _enlarged(values: NDArray, used: int, size: int) -> NDArray:
    larger = np.empty(size, values.dtype)
    for k in range(used):
        larger[k] = values[k]
    return larger


@kernel("i8, i4[::1], i4[::1], c16[::1], c16[:, ::1], f8, i8")
def apply_layer(
    num_groups: int,
    groups: NDArray,
    columns: NDArray,
    amplitudes: NDArray,
    matrices: NDArray,
    negligible: float,
    limit: int,
) -> tuple[NDArray, NDArray, NDArray]:
    """The groups, columns and amplitudes after a flattened 2 by 2 matrix on each qubit.

    It stops early once there are more than `limit` branches.
    """
    first, following = _chain(groups, num_groups)
    width, floor = 1 << len(matrices), negligible**2
    capacity = 2 * len(groups) + width
    new_groups, new_columns = np.empty(capacity, np.int32), np.empty(capacity, np.int32)
    new_amplitudes = np.empty(capacity, np.complex128)
    # One group's amplitudes, which are zero outside the columns that `occupied[side]` lists.
    vector, occupied = np.zeros(width, np.complex128), np.empty((2, width + 1), np.int32)
    last_visit, visit, size, own = np.zeros(width, np.int64), 0, 0, 0
    while True:
        while own < num_groups and size <= min(limit, capacity - width):
            number, side, k = 0, 0, first[own]
            visit += 1
            while k >= 0:
                if last_visit[columns[k]] != visit:
                    last_visit[columns[k]], occupied[0, number] = visit, columns[k]
                    number += 1
                vector[columns[k]] += amplitudes[k]
                k = following[k]
            for j in range(len(matrices)):
                a, b, c, d = matrices[j, 0], matrices[j, 1], matrices[j, 2], matrices[j, 3]
                bit, kept = width >> j + 1, 0
                visit += 1
                for k in range(number):
                    low = occupied[side, k] & ~bit
                    if last_visit[low] == visit:
                        continue
                    last_visit[low] = visit
                    x, y = vector[low], vector[low | bit]
                    for column, value in ((low, a * x + b * y), (low | bit, c * x + d * y)):
                        stays = value.real**2 + value.imag**2 > floor
                        vector[column] = value if stays else 0j
                        occupied[1 - side, kept] = column
                        kept += stays
                number, side = kept, 1 - side
            for k in range(number):
                column = occupied[side, k]
                new_groups[size], new_columns[size] = own, column
                new_amplitudes[size], vector[column] = vector[column], 0j
                size += 1
            own += 1
        if own == num_groups or size > limit:
            return new_groups[:size], new_columns[:size], new_amplitudes[:size]
        capacity *= 4
        new_groups = _enlarged(new_groups, size, capacity)
        new_columns = _enlarged(new_columns, size, capacity)
        new_amplitudes = _enlarged(new_amplitudes, size, capacity)
