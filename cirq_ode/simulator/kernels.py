"""The compiled loops for gates that make no new branches.

A state is a list of branches: a row of `keys` holds one bit for each qubit, beside an amplitude.
To run classical gates, a block of branches is transposed so that a word holds one wire of 64.

Importing numba takes most of a second, so this module is imported only where a kernel is called.
"""

import numba
import numpy as np
from numpy.typing import NDArray

from cirq_ode.simulator.compiling import kernel
from cirq_ode.tracing import Op

# 4,096 branches: a few thousand wires of this many words stay in the cache.
BLOCK_WORDS = 64

_X, _CX, _CCX, _AND, _UNAND = int(Op.X), int(Op.CX), int(Op.CCX), int(Op.AND), int(Op.UNAND)
_Z, _CZ, _S, _S_INVERSE = int(Op.Z), int(Op.CZ), int(Op.S), int(Op.S_INVERSE)
_T, _T_INVERSE, _PHASE, _GLOBAL_PHASE = map(int, (Op.T, Op.T_INVERSE, Op.PHASE, Op.GLOBAL_PHASE))
_ALLOC, _FREE, _CALL, _UNCALL = int(Op.ALLOC), int(Op.FREE), int(Op.CALL), int(Op.UNCALL)

# The columns of the routine table.
START, END, NUM_WIRES, PORTS, NUM_SHARED, NUM_PRODUCED = range(6)
CLEAN = -1
# The types of the code, the routine table, the ports, the angles and the routine to run.
_PROGRAM = "i4[:, ::1], i8[:, ::1], i4[::1], u8[::1], i8"
_ONE = np.uint64(1)
_EIGHTH_ROOTS = np.outer([1, 1j, -1, -1j], [1, (1 + 1j) * 0.5**0.5]).ravel()


@numba.njit
def _interpret(
    code: NDArray,
    routines: NDArray,
    ports: NDArray,
    angles: NDArray,
    entry: int,
    place: NDArray,
    num_spare_rows: int,
    rows: NDArray,
    eighths: NDArray,
    turns: NDArray,
) -> int:
    """Runs one routine on one block. Returns CLEAN, or the routine that freed a dirty wire.

    `place` maps each open routine's wires to rows. A routine's uncall runs its code backwards.
    The last rows are spare, and zero. `Wiring` has shown that they are enough.
    """
    words = rows.shape[1]
    # No routine calls itself, and any row may be freed, a given one too.
    frames, free = np.empty((len(routines), 4), np.int64), np.empty(len(rows), np.int32)
    for k in range(num_spare_rows):
        free[k] = len(rows) - 1 - k
    depth, num_free, global_turns = 0, num_spare_rows, np.uint64(0)
    routine, pc, direction, base = entry, routines[entry, START], 1, 0
    stop = routines[entry, END]
    while True:
        if pc == stop:
            if depth == 0:
                turns += global_turns
                return CLEAN
            depth -= 1
            callee, callee_base, returned_forward = routine, base, direction == 1
            routine, pc, direction, base = frames[depth]
            stop = routines[routine, END] if direction == 1 else routines[routine, START] - 1
            if returned_forward:
                shared = routines[callee, NUM_SHARED]
                for k in range(shared, shared + routines[callee, NUM_PRODUCED]):
                    inner = callee_base + ports[routines[callee, PORTS] + k]
                    place[base + ports[code[pc, 2] + k]] = place[inner]
            pc += direction
            continue
        op = code[pc, 0]
        if op == _CX:
            a, t = rows[place[base + code[pc, 1]]], rows[place[base + code[pc, 3]]]
            for w in range(words):
                t[w] ^= a[w]
        elif op == _X:
            t = rows[place[base + code[pc, 3]]]
            for w in range(words):
                t[w] = ~t[w]
        elif op <= _UNAND:
            allocates = op != _CCX and (op == _AND) == (direction == 1)
            if allocates:
                num_free -= 1
                place[base + code[pc, 3]] = free[num_free]
            a, b = rows[place[base + code[pc, 1]]], rows[place[base + code[pc, 2]]]
            t = rows[place[base + code[pc, 3]]]
            left = np.uint64(0)
            for w in range(words):
                t[w] ^= a[w] & b[w]
                left |= t[w]
            if op != _CCX and not allocates:
                if left:
                    return routine
                free[num_free] = place[base + code[pc, 3]]
                num_free += 1
        elif op in (_ALLOC, _FREE):
            if (op == _ALLOC) == (direction == 1):
                num_free -= 1
                place[base + code[pc, 3]] = free[num_free]
            else:
                t = rows[place[base + code[pc, 3]]]
                left = np.uint64(0)
                for w in range(words):
                    left |= t[w]
                if left:
                    return routine
                free[num_free] = place[base + code[pc, 3]]
                num_free += 1
        elif op in (_CALL, _UNCALL):
            callee, callee_base = code[pc, 1], base + routines[routine, NUM_WIRES]
            forward = (op == _CALL) == (direction == 1)
            given = routines[callee, NUM_SHARED] + (
                0 if forward else routines[callee, NUM_PRODUCED]
            )
            for k in range(given):
                inner = callee_base + ports[routines[callee, PORTS] + k]
                place[inner] = place[base + ports[code[pc, 2] + k]]
            frames[depth] = routine, pc, direction, base
            depth += 1
            routine, base, direction = callee, callee_base, 1 if forward else -1
            pc = routines[callee, START] if forward else routines[callee, END] - 1
            stop = routines[callee, END] if forward else routines[callee, START] - 1
            continue
        elif op == _GLOBAL_PHASE:
            global_turns += np.uint64(direction) * angles[code[pc, 1]]
        elif op == _PHASE:
            t, angle = rows[place[base + code[pc, 3]]], np.uint64(direction) * angles[code[pc, 1]]
            for k in range(len(turns)):
                turns[k] += angle * (t[k >> 6] >> np.uint64(k & 63) & _ONE)
        elif op in (_Z, _CZ):
            t = rows[place[base + code[pc, 3]]]
            a = rows[place[base + code[pc, 1]]] if op == _CZ else t
            for w in range(words):
                eighths[2, w] ^= a[w] & t[w]
        else:
            # Count eighths of a turn in three bit planes, borrowing instead of carrying to go back.
            t = rows[place[base + code[pc, 3]]]
            rising = (op in (_S, _T)) == (direction == 1)
            for w in range(words):
                carry = t[w]
                for plane in range(1 if op in (_S, _S_INVERSE) else 0, 3):
                    eighths[plane, w] ^= carry
                    carry &= ~eighths[plane, w] if rising else eighths[plane, w]
        pc += direction


@numba.njit
def _transpose(planes: NDArray) -> None:
    """Transposes, in place, the square of 64 by 64 bits that each column of 64 words is."""
    half, mask = 32, np.uint64(0xFFFFFFFF)
    while half:
        shift = np.uint64(half)
        for row in range(64):
            if not row & half:
                a, b = planes[row], planes[row + half]
                for w in range(len(a)):
                    swapped = (a[w] >> shift ^ b[w]) & mask
                    a[w] ^= swapped << shift
                    b[w] ^= swapped
        half //= 2
        mask ^= mask << np.uint64(half)


@kernel(f"{_PROGRAM}, i8[::1], i8, i8, u8[:, ::1], c16[::1]")
def run_classical(
    code: NDArray,
    routines: NDArray,
    ports: NDArray,
    angles: NDArray,
    entry: int,
    qubits: NDArray,
    num_spare_rows: int,
    num_places: int,
    keys: NDArray,
    amplitudes: NDArray,
) -> int:
    """Runs routine `entry`, whose wires 0, 1, ... are `qubits`, on every branch in place."""
    # Each word of the keys that holds one of the qubits becomes 64 rows.
    first_row, num_rows = np.full(keys.shape[1], -1), 0
    for qubit in qubits:
        if first_row[qubit >> 6] < 0:
            first_row[qubit >> 6] = num_rows
            num_rows += 64
    words = min(BLOCK_WORDS, (len(keys) + 63) // 64)
    rows = np.zeros((num_rows + num_spare_rows, words), np.uint64)
    place = np.empty(num_places, np.int32)
    for first in range(0, len(keys), 64 * words):
        size = min(64 * words, len(keys) - first)
        for word, row in enumerate(first_row):
            if row >= 0:
                for k in range(64 * words):
                    # Spare lanes repeat the last branch, so they hold valid input too.
                    rows[row + (k & 63), k >> 6] = keys[first + min(k, size - 1), word]
                _transpose(rows[row : row + 64])
        for wire, qubit in enumerate(qubits):
            place[wire] = first_row[qubit >> 6] + (qubit & 63)
        eighths = np.zeros((3, words), np.uint64)
        turns = np.zeros(size, np.uint64)
        status = _interpret(
            code, routines, ports, angles, entry, place, num_spare_rows, rows, eighths, turns
        )
        if status != CLEAN:
            return status
        for word, row in enumerate(first_row):
            if row >= 0:
                _transpose(rows[row : row + 64])
                for k in range(size):
                    keys[first + k, word] = rows[row + (k & 63), k >> 6]
        angle, factor = np.uint64(0), 1.0 + 0.0j
        for k in range(size):
            # Neighbours often share their angle, as when it is a global phase.
            if turns[k] != angle:
                angle = turns[k]
                factor = np.exp(1j * np.int64(angle) * (2 * np.pi / 2.0**64))
            eighth = np.uint64(0)
            for plane in range(3):
                eighth |= (eighths[plane, k >> 6] >> np.uint64(k & 63) & _ONE) << np.uint64(plane)
            amplitudes[first + k] *= factor * _EIGHTH_ROOTS[eighth]
    return CLEAN


@kernel(f"{_PROGRAM}, i8, i8, u8[:, ::1], b1[::1], u8[:, ::1], u8[::1]")
def run_planes(
    code: NDArray,
    routines: NDArray,
    ports: NDArray,
    angles: NDArray,
    entry: int,
    num_spare_rows: int,
    num_places: int,
    planes: NDArray,
    changed: NDArray,
    eighths: NDArray,
    turns: NDArray,
) -> int:
    """The same on wires that are already rows of words. The phases go in `eighths` and `turns`."""
    words = min(BLOCK_WORDS, planes.shape[1])
    rows = np.zeros((len(planes) + num_spare_rows, words), np.uint64)
    place = np.empty(num_places, np.int32)
    for first in range(0, planes.shape[1], words):
        size = min(words, planes.shape[1] - first)
        for wire in range(len(planes)):
            place[wire] = wire
            for w in range(words):
                rows[wire, w] = planes[wire, first + min(w, size - 1)]
        own, block = np.zeros((3, words), np.uint64), turns[64 * first : 64 * (first + size)]
        status = _interpret(
            code, routines, ports, angles, entry, place, num_spare_rows, rows, own, block
        )
        if status != CLEAN:
            return status
        for w in range(size):
            for plane in range(3):
                eighths[plane, first + w] = own[plane, w]
        for wire in range(len(planes)):
            difference = np.uint64(0)
            for w in range(size):
                difference |= planes[wire, first + w] ^ rows[wire, w]
                planes[wire, first + w] = rows[wire, w]
            changed[wire] |= difference != 0
    return CLEAN


@kernel("u8[:, ::1], c16[::1], i8[::1], u8[::1]")
def fold_into_phase(keys: NDArray, amplitudes: NDArray, qubits: NDArray, weights: NDArray) -> None:
    """Clears `qubits`, and turns each branch by the weights of those that were set.

    A weight is in units of 2^-64 turns, so that whole turns overflow away without rounding.
    """
    column = np.empty(64 * BLOCK_WORDS, np.uint64)
    for first in range(0, len(keys), len(column)):
        size = min(len(column), len(keys) - first)
        totals = np.zeros(size, np.uint64)
        for word in range(keys.shape[1]):
            mask = np.uint64(0)
            for j, qubit in enumerate(qubits):
                if qubit >> 6 == word:
                    if not mask:
                        for k in range(size):
                            column[k] = keys[first + k, word]
                    shift, weight = np.uint64(qubit & 63), weights[j]
                    mask |= _ONE << shift
                    for k in range(size):
                        totals[k] += weight & (np.uint64(0) - (column[k] >> shift & _ONE))
            if mask:
                for k in range(size):
                    keys[first + k, word] &= ~mask
        for k in range(size):
            if totals[k]:
                angle = np.int64(totals[k]) * (2 * np.pi / 2.0**64)
                amplitudes[first + k] *= complex(np.cos(angle), np.sin(angle))
