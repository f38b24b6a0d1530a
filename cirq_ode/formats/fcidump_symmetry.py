"""Which integrals an FCIDUMP row stands for.

Over any orbitals, (pq|rs) = (rs|pq) = (qp|sr)* = (sr|qp)*. These four make a class. The class of
(qp|rs) is its partner. Over real orbitals partners are equal, and a file may list only one of them.
Over complex orbitals they differ, and one that is left out is zero. So the two readings part only
where partners differ, or where a class is lone: listed without its partner.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from typing import TypeAlias

from cirq_ode.formats.errors import FormatError
from cirq_ode.formats.fcidump_header import Header
from cirq_ode.formats.fcidump_rows import IntegralRow
from cirq_ode.formats.fcidump_spins import SpinLayout
from cirq_ode.formats.integrals import TWO_BODY_TOLERANCE, Integrals, Orbitals, images, partner
from cirq_ode.formats.reading import Reading

# A writer that drops small integrals may drop one of two equal partners.
_NEGLIGIBLE = 1e-10
_OPTIONS = (
    "symmetry=8 for real orbitals, or symmetry=4 for complex ones such as plane waves (--symmetry)"
)

_Classes: TypeAlias = dict[Orbitals, list[IntegralRow]]


def by_class(rows: Iterable[IntegralRow]) -> _Classes:
    """Groups rows under their class's least member, with their values as that member's."""
    classes = defaultdict(list)
    for row in rows:
        same, conjugate = images(row.orbitals)
        least = min(*same, *conjugate)
        if least in same:
            classes[least].append(row)
        if least in conjugate and (row.value.imag or least not in same):
            classes[least].append(IntegralRow(row.orbitals, row.value.conjugate(), row.line))
    return classes


def agreed(classes: _Classes, tolerance: float, advice: str = "") -> Integrals:
    """One value for each class. Some writers list a class more than once."""
    allowed = tolerance * _largest(row for rows in classes.values() for row in rows)
    return {
        key: rows[0].value if len(rows) == 1 else _middle(rows, allowed, advice)
        for key, rows in classes.items()
    }


def two_body(
    header: Header, layout: SpinLayout, written_as_complex: bool, reading: Reading
) -> tuple[Integrals, int]:
    """The value of every class, and the symmetry that the rows were read with."""
    rows = [row for row in layout.rows if len(row.orbitals) == 4]
    classes = by_class(rows)
    values = agreed(classes, TWO_BODY_TOLERANCE)
    symmetry = reading.symmetry
    if symmetry is None:
        evidence = _Evidence(rows, values)
        symmetry = _from_momenta(header, layout, evidence) or _from_rows(
            header, evidence, written_as_complex, reading
        )
    if symmetry == 4:
        return values, 4
    if complex_row := _complex_row(rows):
        raise complex_row.error("A complex integral cannot have the symmetry of real orbitals.")
    merged: _Classes = defaultdict(list)
    for key, listed in classes.items():
        merged[min(key, partner(key))] += listed
    advice = " If the orbitals are complex, pass symmetry=4 (--symmetry 4)."
    real = agreed(merged, TWO_BODY_TOLERANCE, advice)
    return {key: v.real for least, v in real.items() for key in (least, partner(least))}, 8


class _Evidence:
    """What the rows show of the orbitals."""

    def __init__(self, rows: Sequence[IntegralRow], values: Integrals) -> None:
        largest = _largest(rows)
        self.values = values
        self.is_complex = _complex_row(rows) is not None
        self.lone = [
            key
            for key, value in values.items()
            if abs(value) > _NEGLIGIBLE * largest and partner(key) not in values
        ]
        self.partners_differ = any(
            abs(value - values.get(partner(key), value)) > TWO_BODY_TOLERANCE * largest
            for key, value in values.items()
        )
        self.lists_every_row = _lists_conjugates(rows, TWO_BODY_TOLERANCE * largest)
        # Writers that use the eightfold symmetry put both pairs in one order. And (pq|pq) cannot
        # stand alone over any orbitals, since the exchange integral (pq|qp) is at least as large.
        self.looks_real = bool(self.lone) and (
            all((p < q) == (r < s) for p, q, r, s in self.lone)
            or any(key[:2] == key[2:] for key in self.lone)
        )


def _from_momenta(header: Header, layout: SpinLayout, evidence: _Evidence) -> int | None:
    """4, if the header gives the orbitals momenta that forbid some lone class's partner."""
    name = "SYMLZ" if any(header.integers("SYMLZ")) else "KSYM"
    if evidence.lists_every_row or not any(header.integers(name)):
        return None
    conserves = _conservation(header, name, layout.listed)
    allowed = [key for key in evidence.lone if conserves(partner(key))]
    if name == "KSYM" and allowed == list(filter(conserves, evidence.lone)):
        return None
    if not all(map(conserves, evidence.lone)) or (allowed and name == "KSYM"):
        raise header.line.error(
            f"{name} says that the orbitals are complex, but the rows do not fit it. "
            f"Pass {_OPTIONS}."
        )
    # If both partners conserve Lz, then p and q have the same Lz, and their product is real.
    evidence.values.update({partner(key): evidence.values[key] for key in allowed})
    return 4


def _conservation(header: Header, name: str, listed: Sequence[int]) -> Callable[[Orbitals], bool]:
    momenta = header.integers(name)
    if len(momenta) < header.orbitals:
        raise header.line.error(f"{name} has {len(momenta)} values for {header.orbitals} orbitals.")
    modulus = sum(header.integers("KMOD")[:1]) if name == "KSYM" else 0

    def conserves(orbitals: Orbitals) -> bool:
        p, q, r, s = (momenta[listed[k]] for k in orbitals)
        return not ((p - q + r - s) % modulus if modulus else p - q + r - s)

    return conserves


def _from_rows(
    header: Header, evidence: _Evidence, written_as_complex: bool, reading: Reading
) -> int:
    if evidence.is_complex:
        return 4
    if not evidence.lone:
        return 4 if evidence.partners_differ else 8
    if evidence.lists_every_row:
        return 4
    claimed = written_as_complex or header.is_set("IGENERAL", "TREL", "NPROP")
    if (claimed or evidence.partners_differ) and not evidence.looks_real:
        return 4
    if claimed or not evidence.looks_real:
        p, q, r, s = (k + 1 for k in evidence.lone[0])
        reading.warnings.append(
            f"The file leaves open whether its orbitals are real: it has ({p} {q}|{r} {s}) but not "
            f"({q} {p}|{r} {s}). They were read as real, which makes those two equal. To settle "
            f"it, pass {_OPTIONS}."
        )
    return 8


def _lists_conjugates(rows: Sequence[IntegralRow], negligible: float) -> bool:
    """Whether the writer lists (qp|sr) beside (pq|rs), and so would list a partner as well."""
    listed = {row.orbitals for row in rows}
    shown = False
    for row in rows:
        p, q, r, s = row.orbitals
        if abs(row.value) > negligible and (p != q or r != s):
            conjugates = listed.intersection([(q, p, s, r), (s, r, q, p)])
            if not conjugates:
                return False
            shown |= conjugates != {row.orbitals}
    return shown


def _largest(rows: Iterable[IntegralRow]) -> float:
    return max((max(abs(row.value.real), abs(row.value.imag)) for row in rows), default=0.0)


def _complex_row(rows: Sequence[IntegralRow]) -> IntegralRow | None:
    negligible = _NEGLIGIBLE * _largest(rows)
    return next((row for row in rows if abs(row.value.imag) > negligible), None)


def _middle(rows: Sequence[IntegralRow], allowed: float, advice: str) -> complex:
    middle = []
    for part in (lambda row: row.value.real, lambda row: row.value.imag):
        low, high = min(rows, key=part), max(rows, key=part)
        if part(high) - part(low) > allowed:
            earlier, later = sorted([low, high], key=lambda row: row.line)
            raise _conflict(earlier, later, advice)
        middle.append(part(low) + (part(high) - part(low)) / 2)
    return complex(*middle)


def _conflict(earlier: IntegralRow, later: IntegralRow, advice: str) -> FormatError:
    if earlier.line == later.line:
        return later.error("The operator is not Hermitian: this integral must be real.")
    first, second = (row.value if row.value.imag else row.value.real for row in (earlier, later))
    return later.error(
        f"The value {second} conflicts with {first} on line {earlier.line}, which symmetry makes "
        f"the same integral.{advice}"
    )
