"""The compiled loops of decision diagrams, and of tables with a row for each class.

A diagram is a number. A negative one, ~k, is the leaf of class k. A positive one is a row of
`nodes`: a variable, and the diagrams where that is zero and one. Row 0 holds the number of rows.
"""

import numba
import numpy as np
from numpy.typing import NDArray

from cirq_ode.simulator.compiling import kernel

_NO_VARIABLE = 1 << 30
_ONE = np.uint64(1)


@numba.njit
def _mixed(a: int, b: int, c: int) -> int:
    value = (a * 0x2545F4914F6CDD1D + b) * 0x1B873593CC9E2D51 + c
    value = (value ^ value >> 29) * 0x3C79AC492BA7B653
    return value >> 31


@numba.njit
def _slot(nodes: NDArray, index: NDArray, variable: int, low: int, high: int) -> int:
    """Where `index` has this node, or else room for it."""
    slot = _mixed(variable, low, high) & len(index) - 1
    while index[slot]:
        node = index[slot]
        if nodes[node, 1] == low and nodes[node, 2] == high and nodes[node, 0] == variable:
            break
        slot = slot + 1 & len(index) - 1
    return slot


@numba.njit
def _node(nodes: NDArray, index: NDArray, variable: int, low: int, high: int) -> int:
    if low == high:
        return low
    slot, count = _slot(nodes, index, variable, low, high), nodes[0, 0]
    if not index[slot] and count < len(nodes):
        nodes[count, 0], nodes[count, 1], nodes[count, 2] = variable, low, high
        index[slot], nodes[0, 0] = count, count + 1
    return index[slot]


@kernel("i4[:, ::1], i4[::1], i8, i8, i8")
def node(nodes: NDArray, index: NDArray, variable: int, low: int, high: int) -> int:
    """The diagram that chooses by a variable above all of theirs. Zero if there is no room."""
    return _node(nodes, index, variable, low, high)


@kernel("i4[:, ::1], i4[::1]")
def fill_index(nodes: NDArray, index: NDArray) -> None:
    for k in range(1, nodes[0, 0]):
        index[_slot(nodes, index, nodes[k, 0], nodes[k, 1], nodes[k, 2])] = k


@numba.njit
def _place(memo: NDArray, a: int, b: int) -> int:
    slot = _mixed(0, a, b) & len(memo) - 1
    while memo[slot, 2] and (memo[slot, 0] != a or memo[slot, 1] != b):
        slot = slot + 1 & len(memo) - 1
    return slot


@numba.njit
def _settled(a: int, b: int, classes: NDArray) -> int:
    """The result if it needs no descent, and otherwise zero."""
    if a < 0 and b < 0 and len(classes):
        return ~classes[~a, ~b]
    if classes.shape != (2, 2) or (a > 0 and b > 0):
        return 0
    if a < 0:
        low, high, other = classes[~a, 0], classes[~a, 1], b
    else:
        low, high, other = classes[0, ~b], classes[1, ~b], a
    return ~low if low == high else other if (low, high) == (0, 1) else 0


@numba.njit
def _descend(
    nodes: NDArray,
    index: NDArray,
    classes: NDArray,
    most: int,
    stack: NDArray,
    memo: NDArray,
    counts: NDArray,
) -> int:
    """Goes on from `stack`. Stops with zero when `nodes` or `memo` is full, or past `most`."""
    top, result, remembered, leaves = counts
    while top >= 0 and 2 * remembered < len(memo) and leaves <= most:
        a, b, stage = stack[top, 0], stack[top, 1], stack[top, 2]
        if stage == 0:
            result = _settled(a, b, classes) or memo[_place(memo, a, b), 2]
            if result:
                top -= 1
                continue
        first = nodes[a, 0] if a > 0 else _NO_VARIABLE
        second = nodes[b, 0] if b > 0 else _NO_VARIABLE
        variable = min(first, second)
        if variable == _NO_VARIABLE:
            result, leaves = ~leaves, leaves + 1
        elif stage < 2:
            stack[top, 2], stack[top, 3] = stage + 1, result
            top += 1
            stack[top, 0] = nodes[a, 1 + stage] if first == variable else a
            stack[top, 1] = nodes[b, 1 + stage] if second == variable else b
            stack[top, 2] = 0
            continue
        else:
            result = _node(nodes, index, variable, stack[top, 3], result)
            if not result:
                break
        slot = _place(memo, a, b)
        memo[slot, 0], memo[slot, 1], memo[slot, 2] = a, b, result
        remembered, top = remembered + 1, top - 1
    counts[0], counts[1], counts[2], counts[3] = top, result, remembered, leaves
    return result if top < 0 and leaves <= most else 0


@kernel("i4[:, ::1], i4[::1], i8, i8, i8, i4[:, ::1], i8")
def combine(
    nodes: NDArray, index: NDArray, depth: int, a: int, b: int, classes: NDArray, most: int
) -> tuple[int, int, NDArray]:
    """The diagram whose class is classes[i, j] where a's is i and b's is j.

    With no `classes`, each pair that occurs is a new class, up to `most` of them. Returns the
    diagram or else zero, the number of new classes, and their i and j as two rows.
    """
    stack, memo = np.empty((depth + 2, 4), np.int64), np.zeros((64, 3), np.int32)
    stack[0, 0], stack[0, 1], stack[0, 2] = a, b, 0
    counts = np.zeros(4, np.int64)
    while True:
        result = _descend(nodes, index, classes, most, stack, memo, counts)
        if result:
            break
        if 2 * counts[2] < len(memo):
            return 0, counts[3], np.zeros((2, 0), np.int32)
        full, memo = memo, np.zeros((4 * len(memo), 3), np.int32)
        for k in range(len(full)):
            if full[k, 2]:
                slot = _place(memo, full[k, 0], full[k, 1])
                memo[slot, 0], memo[slot, 1], memo[slot, 2] = full[k, 0], full[k, 1], full[k, 2]
    pairs = np.empty((2, counts[3]), np.int32)
    for k in range(len(memo) if counts[3] else 0):
        if memo[k, 0] < 0 and memo[k, 1] < 0:
            pairs[0, ~memo[k, 2]], pairs[1, ~memo[k, 2]] = ~memo[k, 0], ~memo[k, 1]
    return result, counts[3], pairs


@kernel("i4[:, ::1], i8, i8, f8[::1]")
def odds(nodes: NDArray, diagram: int, size: int, chances: NDArray) -> NDArray:
    """The probability of each class, given each variable's chance of being one."""
    # Leaves count back from the end, and a node comes after its children.
    reaching = np.zeros(max(0, diagram) + 1 + size)
    reaching[diagram] = 1.0
    for k in range(diagram, 0, -1):
        if reaching[k]:
            chance = chances[nodes[k, 0]]
            reaching[nodes[k, 1]] += reaching[k] * (1 - chance)
            reaching[nodes[k, 2]] += reaching[k] * chance
    return reaching[::-1][:size].copy()


@kernel("u8[:, ::1]")
def number_rows(rows: NDArray) -> tuple[NDArray, NDArray]:
    """A number for each row, the same for equal rows, and the first row that has each number."""
    size = 4
    while size < 2 * len(rows):
        size *= 2
    seen, numbers = np.full(size, -1, np.int32), np.empty(len(rows), np.int32)
    firsts, count = np.empty(len(rows), np.int32), 0
    for k in range(len(rows)):
        digest = np.int64(0)
        for w in range(rows.shape[1]):
            digest = (digest ^ digest >> 31) * 0x2545F4914F6CDD1D + np.int64(rows[k, w])
        slot = _mixed(0, 0, int(digest)) & size - 1
        while seen[slot] >= 0:
            other, w = firsts[seen[slot]], 0
            while w < rows.shape[1] and rows[k, w] == rows[other, w]:
                w += 1
            if w == rows.shape[1]:
                break
            slot = slot + 1 & size - 1
        if seen[slot] < 0:
            seen[slot], firsts[count] = count, k
            count += 1
        numbers[k] = seen[slot]
    return numbers, firsts[:count]


@kernel("u8[:, ::1], u8[:, ::1], u8")
def add_where(totals: NDArray, rows: NDArray, weight: np.uint64) -> None:
    """Adds the weight to each lane of `totals` whose bit is set in `rows`."""
    for k in range(len(rows)):
        for w in range(rows.shape[1]):
            word = rows[k, w]
            if word:
                for lane in range(64):
                    totals[k, 64 * w + lane] += weight & np.uint64(0) - (
                        word >> np.uint64(lane) & _ONE
                    )


@kernel("f8[:, ::1], i4[::1], u8[:, ::1], i4[::1], f8[::1]")
def add_signed(
    totals: NDArray, into: NDArray, signs: NDArray, which: NDArray, weights: NDArray
) -> None:
    """Adds weights[k] to row into[k], negated in the lanes that are set in signs[which[k]].

    The sums are Kahan's, since a long evolution magnifies their rounding by Gamma t.
    """
    excess = np.zeros_like(totals)
    for k in range(len(weights)):
        row, over = totals[into[k]], excess[into[k]]
        for w in range(signs.shape[1]):
            word = signs[which[k], w]
            for lane in range(64):
                at = 64 * w + lane
                term = (-weights[k] if word >> np.uint64(lane) & _ONE else weights[k]) - over[at]
                total = row[at] + term
                row[at], over[at] = total, (total - row[at]) - term
