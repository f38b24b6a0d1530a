"""How an FCIDUMP file numbers its spins, and its rows renumbered so that an orbital is a qubit."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from typing import NamedTuple

from cirq_ode.formats.fcidump_header import Header
from cirq_ode.formats.fcidump_rows import IntegralRow, Rows
from cirq_ode.formats.reading import Reading

# The spin of each index in Molpro's five blocks: up-up, down-down, up-down, then up and down.
_BLOCK_SPINS = [(0, 0, 0, 0), (1, 1, 1, 1), (0, 0, 1, 1), (0, 0), (1, 1)]
_OPTION = "spin_orbitals=True (--spin-orbitals)"
# Orbitals are pure in spin only as far as their iteration converged.
_DUST = 1e-5


class SpinLayout(NamedTuple):
    """The integrals of a file.

    Attributes:
        name: What to call this layout.
        restricted: Whether each row holds for both spins. If not, its orbitals are qubits.
        rows: The integrals.
        core: The core energy's row, if there is one.
        listed: For each orbital of the rows, its place in the header's arrays.
    """

    name: str
    restricted: bool
    rows: list[IntegralRow]
    core: IntegralRow | None
    listed: Sequence[int]


def layout(header: Header, found: Rows, reading: Reading) -> SpinLayout:
    count = header.orbitals
    is_unrestricted = header.is_set("UHF", "IUHF")
    rows = [row for block in found.blocks for row in block]
    beyond = next((row for row in rows if max(row.orbitals) >= count), None)
    doubled = [k // 2 for k in range(2 * count)]
    if len(found.constants) > 1:
        if beyond:
            raise _beyond(beyond, count)
        if reading.spin_orbitals:
            raise found.constants[1].error(
                "A file over spin orbitals has one row 0 0 0 0, not more."
            )
        core = found.constants[5] if len(found.constants) > 5 else None
        return SpinLayout(
            "unrestricted", False, _from_blocks(found, is_unrestricted), core, doubled
        )
    core = found.constants[0] if found.constants else None
    if beyond:
        if reading.spin_orbitals is not None or not _has_both_spins(rows, count):
            raise _beyond(beyond, count)
        # Qiskit Nature numbers the down spins after all the up spins.
        rows = [
            row._replace(orbitals=tuple(2 * (k % count) + k // count for k in row.orbitals))
            for row in rows
        ]
        return SpinLayout("unrestricted", False, rows, core, doubled)
    spin_orbitals = reading.spin_orbitals
    if spin_orbitals is None:
        spin_orbitals = is_unrestricted or header.is_set("TREL")
        if is_unrestricted and not header.is_set("TREL"):
            _check_spin_orbitals(header, rows)
        elif not spin_orbitals and _repeats_each_orbital(rows, count):
            reading.warnings.append(
                f"The rows look like {count} spin orbitals, but the header does not say so, and "
                f"they were read as {count} spatial orbitals on {2 * count} qubits. To settle it, "
                f"pass {_OPTION} or False (--no-spin-orbitals)."
            )
    name = "spin orbitals" if spin_orbitals else "restricted"
    return SpinLayout(name, not spin_orbitals, rows, core, range(count))


def _beyond(row: IntegralRow, count: int) -> Exception:
    return row.error(f"The orbital index {max(row.orbitals) + 1} is above NORB = {count}.")


def _from_blocks(found: Rows, is_unrestricted: bool) -> list[IntegralRow]:
    constants = found.constants
    if len(constants) != 6 and not (is_unrestricted and len(constants) == 5):
        raise constants[min(len(constants) - 1, 6)].error(
            f"There are {len(constants)} rows with indices 0 0 0 0. A restricted file has one. An "
            "unrestricted file has six, so this one may be cut short, or two files joined."
        )
    for separator in constants[:5]:
        if separator.value:
            raise separator.error("This row separates two spin blocks, so its value must be 0.")
    rows = []
    for k, block in enumerate(found.blocks):
        for row in block:
            if k >= len(_BLOCK_SPINS) or len(row.orbitals) != len(_BLOCK_SPINS[k]):
                raise row.error(
                    "The row is out of place. An unrestricted file has three blocks of "
                    "two-electron integrals, then two of one-electron integrals."
                )
            spins = zip(row.orbitals, _BLOCK_SPINS[k], strict=True)
            rows.append(row._replace(orbitals=tuple(2 * p + spin for p, spin in spins)))
    return rows


def _keeps_spin(rows: Sequence[IntegralRow], spin: Callable[[int], int]) -> bool:
    """Whether no integral turns a spin, but for dust beside the largest of its kind."""
    largest: dict[int, float] = defaultdict(float)
    for orbitals, value, _ in rows:
        largest[len(orbitals)] = max(largest[len(orbitals)], abs(value.real), abs(value.imag))
    return all(
        spin(row.orbitals[k]) == spin(row.orbitals[k + 1])
        for row in rows
        if max(abs(row.value.real), abs(row.value.imag)) > _DUST * largest[len(row.orbitals)]
        for k in range(0, len(row.orbitals), 2)
    )


def _has_both_spins(rows: Sequence[IntegralRow], count: int) -> bool:
    """Whether the orbitals past NORB are the down spins, and not a slip."""
    one_body = {row.orbitals[0] // count for row in rows if len(row.orbitals) == 2}
    two_body = {k // count for row in rows if len(row.orbitals) == 4 for k in row.orbitals}
    has_both = one_body == {0, 1} and two_body in (set(), {0, 1})
    in_range = all(max(row.orbitals) < 2 * count for row in rows)
    return has_both and in_range and _keeps_spin(rows, lambda k: k // count)


def _check_spin_orbitals(header: Header, rows: Sequence[IntegralRow]) -> None:
    """A file in spin blocks that is cut short has the same flag as one over spin orbitals."""
    half, is_odd = divmod(header.orbitals, 2)
    is_whole = any(len(row.orbitals) == 2 for row in rows) or not header.is_set("IUHF")
    spins = (lambda k: k % 2, lambda k: k // half)
    if is_odd or not is_whole or not any(_keeps_spin(rows, spin) for spin in spins):
        raise header.line.error(
            "The header says that the integrals are unrestricted, but the rows are neither in spin "
            "blocks nor over orbitals of two spins. The file may be cut short. If it is whole, "
            f"pass {_OPTION} or False (--no-spin-orbitals)."
        )


def _repeats_each_orbital(rows: Sequence[IntegralRow], count: int) -> bool:
    """Whether orbital 1 has a twin that repels it as it does itself, and is of the other spin."""
    repulsion = {row.orbitals: row.value for row in rows if max(row.orbitals) <= count // 2}
    own = repulsion.get((0, 0, 0, 0))
    for twin, spin in ((1, lambda k: k % 2), (count // 2, lambda k: 2 * k // count)):
        other = repulsion.get((0, 0, twin, twin)) or repulsion.get((twin, twin, 0, 0))
        is_twin = own and other and abs(own - other) < 1e-3 * abs(own)
        if count % 2 == 0 and is_twin and _keeps_spin(rows, spin):
            return True
    return False
