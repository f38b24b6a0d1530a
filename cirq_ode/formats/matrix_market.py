"""Matrix Market: a banner, a line of sizes, and an entry a line.

SciPy reads `1,5` as 1 and `1.5D-2` as 1.5, and fills some short files up with zeros. So each line
is checked here, and SciPy is given it in one spelling.
"""

import io
import re
from collections.abc import Iterable, Iterator

import scipy.io

from cirq_ode.formats import arrays, titles, tokens
from cirq_ode.formats.errors import FormatError, excerpt
from cirq_ode.formats.lines import Line, Lines, blank_comment_lines, content_lines
from cirq_ode.formats.reading import Reading
from cirq_ode.hamiltonian import Hamiltonian

BANNER = re.compile(
    r"^[^\S\n]*+(?:%%[^\S\n]*+MatrixMarket|%?[^\S\n]*+MatrixMarket[^\S\n]++matrix\b).*",
    re.IGNORECASE | re.MULTILINE,
)
# How many numbers make one value.
_PARTS = {"real": 1, "double": 1, "integer": 1, "unsigned-integer": 1, "complex": 2, "pattern": 0}
_KINDS = re.compile(
    rf"\W*matrixmarket\s+matrix\s+(coordinate|array(?!\s+pattern))\s+({'|'.join(_PARTS)})"
    r"\s+(general|symmetric|skew-symmetric|hermitian)(?:\s+[#%!/].*)?"
)


def read(text: str, banner: re.Match[str], reading: Reading) -> Hamiltonian:
    for title in content_lines(blank_comment_lines(text[: banner.start()])):
        if not titles.could_be_title(title.text):
            raise title.error(f"This comes before Matrix Market's banner. {titles.HINT}")
    top = Line(text.count("\n", 0, banner.start()) + 1, banner[0].strip(), 0)
    if not (kinds := _KINDS.fullmatch(top.text.lower())):
        raise top.error(
            "Expected a banner such as '%%MatrixMarket matrix coordinate real general', but found "
            f"{excerpt(top.text)}."
        )
    storage, field, symmetry = kinds.groups()
    body = blank_comment_lines(text[banner.end() :])
    if (first := next(content_lines(body, number=top.number), None)) is None:
        raise top.error("No sizes follow the banner. The file may be cut short.")
    rest = iter(Lines(body, first))
    is_sparse = storage == "coordinate"
    size, expected = _sizes(next(rest), is_sparse, symmetry)
    entries = list(_entries(rest, size if is_sparse else 0, _PARTS[field], symmetry))
    if len(entries) != expected:
        cause = "The file may be cut short" if len(entries) < expected else "Two may be joined"
        raise first.error(f"Expected {expected:,} entries, but found {len(entries):,}. {cause}.")
    sizes = f"{size} {size} {expected}" if is_sparse else f"{size} {size}"
    plain = "\n".join([f"%%MatrixMarket matrix {storage} complex {symmetry}", sizes, *entries, ""])
    reading.format = "Matrix Market"
    return arrays.from_matrix(scipy.io.mmread(io.BytesIO(plain.encode()), spmatrix=False))


def _sizes(line: Line, is_sparse: bool, symmetry: str) -> tuple[int, int]:
    """The matrix's side, and how many entries the file lists."""
    fields = line.text.split()
    if len(fields) != 2 + is_sparse:
        wanted = "rows, columns and entries" if is_sparse else "rows and columns"
        raise line.error(f"Expected the numbers of {wanted}, but found {excerpt(line.text)}.")
    size, columns, *listed = (tokens.whole_number(field, line, "size") for field in fields)
    if size != columns or size.bit_count() != 1:
        raise line.error(f"A qubit Hamiltonian is 2^n by 2^n, but this is {size} by {columns}.")
    if is_sparse:
        return size, listed[0]
    if symmetry == "general":
        return size, size * size
    return size, size * (size + (-1 if symmetry == "skew-symmetric" else 1)) // 2


def _entries(lines: Iterable[Line], size: int, parts: int, symmetry: str) -> Iterator[str]:
    """Each as a complex entry. `size` is zero if the entries have no row and column."""
    indices = 2 if size else 0
    places: set[tuple[int, ...]] = set()
    for line in lines:
        if len(fields := line.text.split()) != indices + parts:
            raise line.error(
                f"The banner asks for {indices + parts} numbers, but found {excerpt(line.text)}."
            )
        place = tuple(tokens.whole_number(field, line, "index") for field in fields[:indices])
        if not all(1 <= index <= size for index in place):
            raise line.error(f"The entry {place} is outside the rows and columns 1 to {size}.")
        if symmetry != "general" and len(set(place)) == 2:
            if place[::-1] in places:
                raise _both_triangles(line, symmetry)
            places.add(place)
        numbers = [tokens.cell(field, line) for field in fields[indices:]] or [1]
        value = complex(numbers[0] + 1j * sum(numbers[1:]))
        yield " ".join(map(repr, [*place, value.real, value.imag]))


def _both_triangles(line: Line, symmetry: str) -> FormatError:
    return line.error(
        f"This entry's mirror image is listed too, and in a {symmetry} file each stands for both. "
        "If the file lists every entry, end its banner with 'general'."
    )
