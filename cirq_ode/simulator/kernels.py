"""The compiled loops.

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
_MAX_DEPTH = 256
_ONE = np.uint64(1)
_GOLDEN_RATIO = np.uint64(0x9E3779B97F4A7C15)


@numba.njit
def _interpret(
    code: NDArray,
    routines: NDArray,
    ports: NDArray,
    angles: NDArray,
    entry: int,
    place: NDArray,
    free: NDArray,
    rows: NDArray,
    eighths: NDArray,
    turns: NDArray,
) -> int:
    """Runs one routine on one block. Returns CLEAN, or the routine that freed a dirty wire.

    `place` maps each open routine's wires to rows. A routine's uncall runs its code backwards.
    """
    words = rows.shape[1]
    frames = np.empty((_MAX_DEPTH, 4), np.int64)
    depth, num_free, global_turns = 0, len(free), 0.0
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
            global_turns = (global_turns + direction * angles[code[pc, 1]]) % 1.0
        elif op == _PHASE:
            t, angle = rows[place[base + code[pc, 3]]], direction * angles[code[pc, 1]]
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


@kernel("i4[:, ::1], i8[:, ::1], i4[::1], f8[::1], i8, i8[::1], i8, i8, u8[:, ::1], c16[::1]")
def run_classical(
    code: NDArray,
    routines: NDArray,
    ports: NDArray,
    angles: NDArray,
    entry: int,
    qubits: NDArray,
    num_rows: int,
    num_places: int,
    keys: NDArray,
    amplitudes: NDArray,
) -> int:
    """Runs routine `entry`, whose wires 0, 1, ... are `qubits`, on every branch in place."""
    words = min(BLOCK_WORDS, (len(keys) + 63) // 64)
    rows = np.zeros((num_rows, words), np.uint64)
    place = np.empty(num_places, np.int32)
    for first in range(0, len(keys), 64 * words):
        size = min(64 * words, len(keys) - first)
        for wire, qubit in enumerate(qubits):
            place[wire] = wire
            word, shift = qubit >> 6, np.uint64(qubit & 63)
            for w in range(words):
                packed = np.uint64(0)
                for k in range(64):
                    # Spare lanes repeat the last branch, so they hold valid input too.
                    key = keys[first + min(64 * w + k, size - 1), word]
                    packed |= (key >> shift & _ONE) << np.uint64(k)
                rows[wire, w] = packed
        eighths = np.zeros((3, words), np.uint64)
        turns = np.zeros(size)
        free = np.arange(num_rows - 1, len(qubits) - 1, -1).astype(np.int32)
        status = _interpret(code, routines, ports, angles, entry, place, free, rows, eighths, turns)
        if status != CLEAN:
            return status
        for wire, qubit in enumerate(qubits):
            word, shift = qubit >> 6, np.uint64(qubit & 63)
            for k in range(size):
                value = rows[wire, k >> 6] >> np.uint64(k & 63) & _ONE
                keys[first + k, word] = keys[first + k, word] & ~(_ONE << shift) | value << shift
        for k in range(size):
            angle = turns[k]
            for plane in range(3):
                angle += (eighths[plane, k >> 6] >> np.uint64(k & 63) & _ONE) * (1 << plane) / 8
            if angle:
                amplitudes[first + k] *= np.exp(2j * np.pi * (angle - np.rint(angle)))
    return CLEAN


@kernel("u8[:, ::1], c16[::1], i8[::1]")
def group_branches(keys: NDArray, amplitudes: NDArray, qubits: NDArray) -> tuple[NDArray, NDArray]:
    """The distinct keys with `qubits` cleared, and for each its amplitudes over those qubits."""
    capacity = 1
    while capacity < 2 * len(keys):
        capacity *= 2
    table = np.full(capacity, -1, np.int32)
    distinct = np.empty_like(keys)
    group_of, column_of = np.empty(len(keys), np.int32), np.zeros(len(keys), np.int32)
    size = 0
    words = keys.shape[1]
    others = ~np.zeros(words, np.uint64)
    for qubit in qubits:
        others[qubit >> 6] ^= _ONE << np.uint64(qubit & 63)
    for k in range(len(keys)):
        for j in range(len(qubits)):
            value = keys[k, qubits[j] >> 6] >> np.uint64(qubits[j] & 63) & _ONE
            column_of[k] = 2 * column_of[k] + np.int32(value)
        digest = np.uint64(0)
        for word in range(words):
            distinct[size, word] = keys[k, word] & others[word]
            digest = (digest ^ distinct[size, word]) * _GOLDEN_RATIO
            digest ^= digest >> np.uint64(32)
        slot = np.int64(digest * _GOLDEN_RATIO >> np.uint64(33)) & (capacity - 1)
        while table[slot] >= 0:
            differences = np.uint64(0)
            for word in range(words):
                differences |= distinct[table[slot], word] ^ distinct[size, word]
            if not differences:
                break
            slot = (slot + 1) & (capacity - 1)
        if table[slot] < 0:
            table[slot] = size
            size += 1
        group_of[k] = table[slot]
    vectors = np.zeros((size, 1 << len(qubits)), np.complex128)
    for k in range(len(keys)):
        vectors[group_of[k], column_of[k]] += amplitudes[k]
    return distinct[:size], vectors


@kernel("u8[:, ::1], c16[:, ::1], i8[::1], f8")
def spread_branches(
    keys: NDArray, vectors: NDArray, qubits: NDArray, negligible: float
) -> tuple[NDArray, NDArray]:
    """The inverse of `group_branches`, without the amplitudes that have cancelled."""
    kept = vectors.real**2 + vectors.imag**2 > negligible**2
    spread = np.empty((kept.sum(), keys.shape[1]), np.uint64)
    amplitudes = np.empty(len(spread), np.complex128)
    size = 0
    for group in range(len(keys)):
        for column in range(vectors.shape[1]):
            if kept[group, column]:
                for word in range(keys.shape[1]):
                    spread[size, word] = keys[group, word]
                for k, qubit in enumerate(qubits):
                    value = np.uint64(column >> len(qubits) - 1 - k & 1)
                    spread[size, qubit >> 6] |= value << np.uint64(qubit & 63)
                amplitudes[size] = vectors[group, column]
                size += 1
    return spread, amplitudes
