"""Seeded properties that hold across the text formats."""

import gzip
import re

import numpy as np
import pytest

from cirq_ode.formats import FormatError, FormatWarning
from tests.formats import samples


def written(name, seed):
    """A file's text, and the Hamiltonian that it holds."""
    if name in samples.WRITERS:
        h = samples.random_operator(seed)
        expected = h.with_qubits(h.to_pauli_sum().qubits) if name == "cirq" else h
        return samples.WRITERS[name](h), expected
    integrals = samples.random_integrals(seed, 2)
    if name == "fcidump":
        return samples.fcidump_text(*integrals), samples.molecule(*integrals)
    return f"FermionOperator:\n{samples.fermion_operator(*integrals)}", samples.molecule(*integrals)


FORMATS = [*samples.WRITERS, "fcidump", "fermion"]
LINE_FORMATS = ["openfermion", "openfermion_with_header", "pmrqmc", "fcidump", "fermion"]

RESAVINGS = {
    "gzip": lambda text: gzip.compress(text.encode("utf-16")),
    "bom": lambda text: text.encode("utf-8-sig"),
    "utf16": lambda text: text.encode("utf-16"),
    "utf16_big_endian": lambda text: ("\ufeff" + text).encode("utf-16-be"),
    "utf16_unmarked": lambda text: text.encode("utf-16-le"),
    "utf32": lambda text: text.encode("utf-32"),
    "windows": lambda text: text.replace("\n", "\r\n") + "\x1a",
    "old_mac": lambda text: text.replace("\n", "\r"),
    "no_final_newline": str.rstrip,
    "blank_lines": lambda text: "\n\n" + text.replace("\n", " \n\t\n"),
    "comments": lambda text: "# 1 [X0] +\n" + text.replace("\n", "\n  // 2 1 Z\n! 3\n% 4\n"),
    "legacy_comment": lambda text: ("# 0.74 Å\n" + text).encode("cp1252"),
    "title": lambda text: "H2 molecule [STO-3G], R = 0.74\n=======\n2D lattice of 4 spins\n" + text,
    "spreadsheet_title": lambda text: 'Spin chain\n""\n' + text,
    "fence": lambda text: f"```text\n{text}\n```\n",
}
LINE_RESAVINGS = {
    "tabs": lambda text: text.replace(" ", "\t"),
    "no_break_spaces": lambda text: text.replace(" ", "\xa0"),
    "upper": str.upper,
    "lower": str.lower,
    "fortran": lambda text: re.sub(r"(?<=\d)[eE](?=[-+])", "D", text),
    "typeset_minus": lambda text: text.replace("-", "\u2212"),
    "trailing_comments": lambda text: text.replace("\n", " # 1 [Z0]\n"),
}


@pytest.mark.parametrize("name", FORMATS)
def test_what_is_written_is_read_back_exactly(read, name):
    for seed in range(12):
        text, expected = written(name, seed)
        assert read(text) == expected, seed


@pytest.mark.parametrize("name", FORMATS)
def test_a_resaved_file_gives_the_same_hamiltonian(read, name):
    text, expected = written(name, 1)
    for change, resave in (RESAVINGS | (LINE_RESAVINGS if name in LINE_FORMATS else {})).items():
        assert read(resave(text)) == expected, change


@pytest.mark.parametrize("name", [name for name in FORMATS if name != "pmrqmc"])
@pytest.mark.filterwarnings("error")
def test_a_file_cut_short_is_noticed(read, name):
    text = written(name, 2)[0].rstrip()
    for end in np.random.default_rng(0).integers(2, len(text), 60):
        # OpenFermion text cut between a term and its plus is a valid, shorter file.
        if name in LINE_FORMATS and text[:end].rstrip().endswith("]"):
            continue
        with pytest.raises((FormatError, FormatWarning)):
            read(text[:end])


@pytest.mark.parametrize("name", ["openfermion", "pmrqmc"])
def test_a_damaged_first_line_is_never_skipped_as_a_title(read, name):
    for seed in range(8):
        text, _ = written(name, seed)
        for damage in ("O", "l", "x", "?", "nan", "J*", "\ufffd", "weight ", "#VALUE!"):
            with pytest.raises(FormatError) as caught:
                read(damage + text)
            assert caught.value.line == 1, (seed, damage)


@pytest.mark.parametrize("name", FORMATS)
@pytest.mark.filterwarnings("ignore::cirq_ode.formats.FormatWarning")
def test_random_damage_raises_nothing_but_a_format_error(read, name):
    rng = np.random.default_rng(3)
    data, refused = written(name, 3)[0].encode(), 0
    pieces = [bytes([byte]) for byte in b'[]{}()",:+-.^/&=# \n0919eXZj\xff\0'] + [b"", b"1e999"]
    for _ in range(150):
        start = rng.integers(len(data))
        piece = pieces[rng.integers(len(pieces))]
        try:
            read(data[:start] + piece + data[start + rng.integers(3) :])
        except FormatError:
            refused += 1
    assert refused > 30
