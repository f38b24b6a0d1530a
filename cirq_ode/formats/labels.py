"""Labels such as `IXZ`, with a letter for every qubit, and which end of one is qubit 0."""

import bisect
import itertools
import re
from collections.abc import Iterable, Iterator

from cirq_ode.formats.errors import FormatError, Place, excerpt
from cirq_ode.formats.pauli_terms import FoundTerm, WrittenTerm, sum_terms
from cirq_ode.formats.reading import LabelOrder, Reading
from cirq_ode.hamiltonian import Hamiltonian
from cirq_ode.hamiltonian.terms import MAX_QUBITS, label_factors

LABEL = re.compile(r"[IXYZixyz]+")
_WITH_PHASE = re.compile(r"[-+][ij]?[IXYZ]+|[ij][IXYZ]+")


def checked_label(written: str, place: Place) -> str:
    label = written.strip()
    if _WITH_PHASE.fullmatch(label):
        raise place.error(f"The label {excerpt(label)} has a phase. Move it to the coefficient.")
    if not label:
        raise place.error("The term has no Pauli label. The file may be cut short.")
    if not LABEL.fullmatch(label):
        raise place.error(f"{excerpt(written)} is not a Pauli label such as 'IXZ'.")
    if len(label) > MAX_QUBITS:
        raise place.error(f"The label is past the limit of {MAX_QUBITS:,} qubits.")
    return label if label.isupper() else label.upper()


def sum_labels(
    terms: Iterable[WrittenTerm], reading: Reading, own_order: LabelOrder | None
) -> Hamiltonian:
    """Sums one term or more. `own_order` is the end that the format itself makes qubit 0."""
    reading.used.add("label_order")
    order = reading.label_order or own_order
    rest = iter(terms)
    first = next(rest)
    width = len(checked_label(first[0], first[2]))
    h = sum_terms(_found(itertools.chain([first], rest), width, order), width)
    if order is not None:
        reading.format += f" (qubit 0 on the {order})"
    elif not _is_its_own_mirror_image(h):
        raise FormatError(
            "Nothing in the file says which end of a label is qubit 0. Pass "
            'label_order="left" (as in Cirq and PennyLane) or label_order="right" (as in Qiskit), '
            "or --label-order on the command line."
        )
    return h


def _found(
    terms: Iterable[WrittenTerm], width: int, order: LabelOrder | None
) -> Iterator[FoundTerm]:
    for written, value, place in terms:
        label = checked_label(written, place)
        if len(label) != width:
            raise place.error(
                f"The label {excerpt(label)} has {len(label)} letters, but the first has {width}."
            )
        yield label_factors(label[::-1] if order == "right" else label), value, place


def _is_its_own_mirror_image(h: Hamiltonian) -> bool:
    def mirrored(mask: int) -> int:
        return int(format(mask, f"0{len(h.qubits)}b")[::-1], 2)

    for x, z, value in h.strings:
        image = (mirrored(x), mirrored(z), value)
        place = bisect.bisect_left(h.strings, image)
        if h.strings[place : place + 1] != (image,):
            return False
    return True
