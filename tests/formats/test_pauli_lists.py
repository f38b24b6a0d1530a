"""Pauli terms as people print and save them."""

import json

import cirq
import numpy as np
import pytest

from cirq_ode.formats import FormatError, FormatWarning
from cirq_ode.hamiltonian import as_hamiltonian
from tests.formats import samples
from tests.formats.test_properties import LINE_RESAVINGS, RESAVINGS
from tests.reference import hamiltonian

pytestmark = pytest.mark.filterwarnings("error::cirq_ode.formats.FormatWarning")

LEFT, RIGHT = hamiltonian(ZX=0.5, IY=-2, II=1), hamiltonian(XZ=0.5, YI=-2, II=1)
PAIRS = [("ZX", 0.5), ("IY", -2.0), ("II", 1.0)]


def each(layout, header=""):
    return lambda pairs: header + "".join(layout.format(w, c, complex(c)) + "\n" for w, c in pairs)


LAYOUTS = {
    "starred": each("{1} * {0}"),
    "spaced": each("{1} {0}"),
    "joined": lambda pairs: " + ".join(f"{c}*{w}" for w, c in pairs) + "\n",
    "trailing_plus": lambda pairs: " +\n".join(f"{c}+0.0j {w}" for w, c in pairs) + "\n",
    "tabbed": each("{0}\t{2}"),
    "word_first": each("{0} {1}"),
    "colon": each("{0}: {2}"),
    "alternate": each("{0}\n{2}"),
    "alternate_number_first": each("{1}\n{0}"),
    "csv": each("{0},{1}"),
    "csv_with_header": each('{1},"{0}",', '"Coefficient","Pauli string",\n'),
    "csv_with_parts": each("{0};0;{1}", "label;imag;real\n"),
}


def indexed(h):
    return [(" ".join(f"{p}{k}" for k, p in f) or "I", c) for f, c in h.terms]


@pytest.mark.parametrize("name", LAYOUTS)
def test_what_is_written_is_read_back_exactly(read, name):
    for seed in range(12):
        h = samples.random_operator(seed)
        assert read(LAYOUTS[name](samples.labels(h)), label_order="right") == h, seed
        assert read(LAYOUTS[name](indexed(h))) == h, seed


@pytest.mark.parametrize("name", LAYOUTS)
def test_a_resaved_file_gives_the_same_hamiltonian(read, name):
    h = samples.random_operator(1)
    for change, resave in (RESAVINGS | LINE_RESAVINGS).items():
        assert read(resave(LAYOUTS[name](samples.labels(h))), label_order="right") == h, change
        assert read(resave(LAYOUTS[name](indexed(h)))) == h, change


@pytest.mark.parametrize(
    "text",
    [
        *(write(PAIRS) for write in LAYOUTS.values()),
        "H = 0.5 ZX - 2 IY + II",
        "0.5ZX-2IY+1II",
        "ZX 0.5 0.0\nIY -2 0.0\nII 1 0.0",
        ",0,1\n0,ZX,0.5\n1,IY,-2\n2,II,1",
        "\tlabel\tweight\tnote\n0\tZX\t0,5\n1\tIY\t-2\ta field\n2\tII\t1,000",
        'sep=,\nMy model,,\n,,\nterm,value\nZX,"0,5"\n,,\nIY,-2\nII,1',
        str(dict(PAIRS)),
        str([(c, w) for w, c in PAIRS]),
        json.dumps({w: [c, 0] for w, c in PAIRS}),
        json.dumps({"hamiltonian": dict(PAIRS)}),
    ],
)
def test_labels_that_could_run_either_way_need_their_order(read, assert_refused, text):
    assert_refused(text, None, 'label_order="left".*label_order="right"')
    assert read(text, label_order="left") == LEFT
    assert read(text, label_order="right") == RIGHT


def test_labels_that_read_the_same_both_ways_need_no_order(read, assert_refused):
    assert read("1 ZZI\n1 IZZ\n0.5 IXI") == hamiltonian(ZZI=1, IZZ=1, IXI=0.5)
    assert read("XX + YY") == hamiltonian(XX=1, YY=1)
    assert read("1 I\n2 Z") == hamiltonian(I=1, Z=2)
    assert_refused("1 ZZI\n2 IZZ", None, "label_order")


@pytest.mark.parametrize(
    "text, expected",
    [
        ("0.5 * ZX\n- 2.0 * IY\n+ 1.0 * II", RIGHT),
        (str([(w, complex(c)) for w, c in PAIRS]), RIGHT),
        (str([(w, np.complex128(c)) for w, c in PAIRS]), RIGHT),
        ('[\n  ("ZX", 0.5),\n  ("IY", -2),\n  ("II", 1),\n]', RIGHT),
        ("\n".join(map(str, PAIRS)), RIGHT),
        (f"SparsePauliOp.from_list({PAIRS})", RIGHT),
        (json.dumps(dict(PAIRS)), RIGHT),
        (json.dumps({"paulis": [{"label": w, "coeff": {"real": c}} for w, c in PAIRS]}), RIGHT),
        (json.dumps({"hamiltonian": {w: [c, 0.0] for w, c in PAIRS}, "data": {}}), LEFT),
    ],
)
def test_formats_that_settle_the_order_still_obey_the_option(read, text, expected):
    assert read(text) == expected
    assert (read(text, label_order="left"), read(text, label_order="right")) == (LEFT, RIGHT)


@pytest.mark.parametrize(
    "text",
    [
        "0.5 Z0 X1\n-2 Y1\n1",
        "1\n0.5 Z0 X1\n-2 Y1",
        "0.5 Z0 X1 +\nI -\n2 Y1",
        "1 + 0.5*Z_0*X_1 - 2*Y_1",
        "0.5 + 0.0j Z0X1\n-2 + 0.0j Y1\n1.0 I0",
        "0.5 * (Z(0) @ X(1)) + -2 * Y(1) + I()",
        "(\n    0.5 * (Z(0) @ X(1))\n  + -2.0 * Y(1)\n  + 1.0 * I([0, 1])\n)",
        "(0.5 * Z(0)) @ X(1) + 2 * (0.5 * I(0) + -1 * Y(1))",
        "0.5 * Z(0) @ X(1)\n+ (-2+0j) * Y(1)\n+ 1.0 * I",
        "0.5*(PauliZ(wires=[0]) @ PauliX(wires=[1])) + -2*PauliY(wires=[1]) + Identity(wires=[0])",
        "  (1) [I0]\n+ (-2) [Y1]\n+ (0.5) [Z0 X1]",
        "[('XZ', [1, 0], np.complex128(0.5+0j)), ('Y', [1], (-2+0j)), ('', [], (1+0j))]",
    ],
)
def test_factors_that_name_their_qubits(read, text):
    assert read(text) == LEFT


def test_cirqs_printed_sums(read):
    a, b, c = cirq.GridQubit(1, -2), cirq.NamedQubit("spin_1"), cirq.LineQubit(7)
    h = 2 - 0.125 * cirq.X(a) * cirq.Y(b) + cirq.Z(c) * cirq.Z(b)
    with pytest.warns(FormatWarning, match="three decimals"):
        assert read(str(h)) == as_hamiltonian(h)
    h += 1e-7 / 3 * cirq.Z(a)
    assert read(f"{h:.17g}") == as_hamiltonian(h)
    for string in (-cirq.X(a) * cirq.Z(c), cirq.X(b), 0.5 * cirq.Y(c)):
        assert read(str(string)) == as_hamiltonian(string)


def test_pennylanes_printed_sums(read):
    qml = pytest.importorskip("pennylane")
    for wires in ([3, 0, 1], ["b", "a", 0]):
        x, y, z = qml.X(wires[0]), qml.Y(wires[1]), qml.Z(wires[2])
        for h in (qml.Hamiltonian([0.1, -1e-9, 1 / 3], [x @ y, z, x @ y @ z]), 2 * (x - y) @ z):
            assert read(str(h)) == read(repr(h)) == as_hamiltonian(h)


def test_what_may_have_been_lost_is_pointed_out(read):
    printed = "SparsePauliOp(['ZX', 'IY', 'II'],\n  coeffs=[ 5.e-01+0.j, -2. +0.j,  1.e+00+0.j])"
    with pytest.warns(FormatWarning, match="eight digits"):
        assert read(printed) == RIGHT
    with pytest.warns(FormatWarning, match="not 'shift'"):
        read('{"paulis": [{"label": "Z", "coeff": {"real": 1, "imag": 0}}], "shift": 2}')


@pytest.mark.parametrize(
    "text, line, cause",
    [
        ("0.5 ZX\n0.5 Z", 2, "1 letters"),
        ("0.5 ZX\n0.5", 2, "cut short"),
        ("0.5 ZX +", 1, "cut short"),
        ("0.5 ZX\n0.5 iZ", 2, "phase"),
        ("0.5 ZX\n0,5 XX", 2, "with a point"),
        ("0.5 ZX\n0.5j XX", 2, "not Hermitian"),
        ("0.5 ZX\n0.5 Z0 X1", 2, "not a Pauli label"),
        ("0.5 Z0\n0.5 ZX", 2, "not a Pauli factor"),
        ("0.5 Z0\nX1", 2, "no coefficient"),
        ("0.5 Z0\n0.5i X1", 2, "Expected terms"),
        ("0.5 Z0\n0.5 -0.3 X1", 2, "Expected terms"),
        ("0.5 Z0\n0.5 X1 -0.3", 2, "no operator"),
        ("0.5 Z0\n0.5 X1 X1", 2, "twice"),
        ("0.5 Z0\n0.5 X10000", 2, "limit"),
        ("0.5 Z0\n2*3 X1", 2, "Expected terms"),
        ("0.5 Z0\nJ * X1", 2, "Expected terms"),
        ("0.5 * X(0)\n+ 2 * (X(1)", 2, "cut short"),
        ("0.5 * X(0)\n+ X([0, 1])", 2, "on one qubit"),
        ("0.5 * X(0)\n+ X(exit(1))", 2, "on one qubit"),
        ("(" * 500 + "X(0)" + ")" * 500, 1, "too deeply"),
        ("ZX 0.5\nXX", 2, "then its coefficient"),
        ("ZX 0.5\nXX 0 1 0.5", 2, "then its coefficient"),
        ("ZX\n0.5\nXX", 3, "second line is missing"),
        ("label,value\nthe first of the terms,2\nZX,1", 2, "damaged term"),
        ("ZX,0,5", 1, "header"),
        ("0,ZX,0.5", 1, "header"),
        ("label,qubits,coefficient\nZ,3,0.5", 2, "header"),
        ("ZX,0.5\nXX,0.5,7", 2, "column"),
        ("ZX,0.5\nXX,#VALUE!", 2, "not a finite number"),
        ("ZZ;1,250\nXX;2", 1, "thousands"),
        ("ZZ;1.250\nXX;0,5", 2, "both points and commas"),
        ("[('ZX', 0.5),\n('XX', exit(1))]", 2, "Invalid Python"),
        ("[('ZX', 0.5),\n('XX', 0.", 2, "cut short"),
        ("{'ZX': 0.5,\n'ZX': 1}", 2, "twice"),
        ("SparsePauliOp(['ZX', 'XX'], coeffs=[1.+0.j])", 1, "2 labels and 1"),
        ('{"paulis": [\n{"label": "Z"}]}', 2, "Expected the keys"),
    ],
    ids=lambda value: repr(value)[:30],
)
def test_refusals(assert_refused, text, line, cause):
    assert_refused(text, line, cause)


@pytest.mark.parametrize("name", LAYOUTS)
def test_a_damaged_first_term_is_never_skipped_as_a_title(read, name):
    for words in (["ZXI", "IYZ", "XXX"], ["Z0 X1", "Y1 Z2", "X2"], ["X0", "Y1", "Z1"]):
        text = LAYOUTS[name](zip(words, [0.5, 2.0, 3.0], strict=True))
        damaged = [text.replace("0.5", slip) for slip in ("O.5", "nan", "J", "#VALUE!", "0..5")]
        for slip in (*damaged, text.replace("X", "Q", 1), text.replace(words[0], "<b>left out")):
            with pytest.raises(FormatError):
                read(slip, label_order="left")


@pytest.mark.parametrize("name", LAYOUTS)
def test_random_damage_raises_nothing_but_a_format_error(read, name):
    rng = np.random.default_rng(3)
    pieces, refused = [*"[]{}()\",;:+-*@._\t \n09eXZj'", "", "1e999"], 0
    for pairs in (PAIRS, [("Z0 X1", 0.5), ("I", 2)], [("Z(0) @ X(1)", 0.5), ("Y('a')", 2)]):
        text = LAYOUTS[name](pairs)
        for start in rng.integers(len(text), size=50):
            try:
                read(text[:start] + rng.choice(pieces) + text[start + rng.integers(3) :])
            except FormatError:
                refused += 1
    assert refused > 50


def test_a_title_that_looks_like_a_term_stays_a_title_above_other_formats(read):
    assert read("XXZ 4\n0.5 [X0]") == read('XXZ 4\n{"X": 0.5}') == hamiltonian(X=0.5)


@pytest.mark.parametrize(
    "text",
    [
        "XX,0.5\nZZ,(1.25)",
        'coefficient,label\n"( 1.25 )",ZZ',
        "XX\t0.5\nZZ\t(125e-2)",
        "label;real;imag\nZZ;1;(2)",
        '{"XX": 0.5,\n"ZZ": "(1.25)"}',
    ],
)
def test_an_accountants_brackets_are_refused_in_a_cell(assert_refused, text):
    assert_refused(text, 2, "ambiguous.*negative")


@pytest.mark.parametrize("text", ["ZZ (1.25)", "ZZ\n(1.25)", "(1.25) ZZ", "(1.25) 1 Z 2 Z"])
def test_an_accountants_brackets_between_spaces_are_pointed_out(read, text):
    with pytest.warns(FormatWarning, match="ambiguous.*read as positive"):
        assert read(text) == hamiltonian(ZZ=1.25)


@pytest.mark.parametrize(
    "text",
    [
        "ZZ,(1.25+0j)\nXX,(0.00)",
        "ZZ,(-1.25)\nZZ,np.float64(2.5)",
        "(1.25) * ZZ",
        "(1) Z0 Z1\n+ (0.25) Z0 Z1",
        "1.25 Z(0) Z(1)",
        "(1.25) [Z0 Z1]",
        "[('ZZ', (1.25))]",
        "ZZ 1.25 # see (1)",
    ],
)
def test_pythons_brackets_stay(read, text):
    assert read(text) == hamiltonian(ZZ=1.25)


@pytest.mark.parametrize(
    "text, line, cause",
    [
        ("label,coefficient,note\nZZ,,bond\nXX,0.5,hop", 2, "coefficient is empty"),
        ("label,coefficient,note\nXX,0.5,hop\nZZ,,bond", 3, "coefficient is empty"),
        ("Model\nlabel;coefficient;note\nZ0 Z1;;a\nZ1;;b\nX0;1;c", 3, "coefficient is empty"),
        ("coefficient\tlabel\tnote\n\tZZ\tbond\n0.5\tXX\thop", 2, "coefficient is empty"),
        ("label,coefficient\nZZ,\nXX,0.5", 2, "coefficient is empty"),
        ("label,coefficient,note\nZZ,n/a,bond\nXX,0.5,hop", 2, "'n/a' is not a finite number"),
        ("label,real,imag\nZZ,J,K\nXX,0.5,0", 2, "'J' is not a finite number"),
    ],
)
def test_a_row_with_no_number_is_blamed_and_is_no_header(assert_refused, text, line, cause):
    assert_refused(text, line, cause)


def test_a_header_or_a_title_may_be_spelled_in_pauli_letters(read):
    assert read("x,y\nZZ,0.5") == read("Z2,\nlabel,value\nZZ,0.5") == hamiltonian(ZZ=0.5)


def test_a_row_of_units_does_not_hide_the_header(read, assert_refused):
    assert read("label,coefficient,note\nstring,GHz,text\nZZ,0.5,bond") == hamiltonian(ZZ=0.5)
    assert_refused("label,coefficient,note\n,-,\nZZ,0.5,bond", 2, "start it with #")
