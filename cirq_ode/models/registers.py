"""Models on integer registers: a gauge field, a scalar field, and particles on a grid."""

import itertools
import math
from collections.abc import Iterator

import cirq

from cirq_ode.hamiltonian.registers import Expression, Register, RegisterHamiltonian
from cirq_ode.models.lattice import Periodic, bonds, coordinates, wrapping_axes
from cirq_ode.models.parameters import (
    Shape,
    check_size,
    checked_flag,
    checked_integer,
    checked_positive,
    checked_real,
    checked_shape,
)


def u1_gauge(
    shape: Shape,
    mass: float = 1.0,
    coupling: float = 1.0,
    tunneling: float = 1.0,
    periodic: Periodic = True,
    *,
    bits: int = 2,
    fermions: bool = True,
    cyclic: bool = False,
) -> RegisterHamiltonian:
    """Compact U(1) gauge theory with staggered fermions, in Kogut and Susskind's form.

    (g² / 2) sum E² - (1 / 2g²) sum (P + P†)
        + m sum (-1)^x n + (t / 2) sum eta (psi_x† U psi_y + h.c.).

    U raises the field E on the link from x to y, and P is the product around a plaquette. eta is -1
    to the sum of x's coordinates before the link's axis. The sites' qubits come first, and then the
    links', by site and then by axis.

    Args:
        shape: The lattice's length along each of one to three axes.
        mass: m.
        coupling: g.
        tunneling: t.
        periodic: Whether the lattice wraps around, for all axes or for each.
        bits: Qubits per link. E runs from -2^(bits - 1) up.
        fermions: Whether there are any, or only the gauge field.
        cyclic: Whether U takes the highest field to the lowest, instead of giving zero.
    """
    lengths = checked_shape("shape", shape)
    if len(lengths) > 3:
        raise ValueError(f"`shape` must have one to three axes; got {shape!r}.")
    mass, tunneling = checked_real("mass", mass), checked_real("tunneling", tunneling)
    square, wraps = checked_positive("coupling", coupling) ** 2, wrapping_axes(lengths, periodic)
    first = math.prod(lengths) * checked_flag("fermions", fermions)
    check_size(math.prod(lengths))
    points = {point: site for site, point in enumerate(coordinates(lengths))}
    ends = {
        (point, axis): (*point[:axis], (point[axis] + 1) % length, *point[axis + 1 :])
        for point in points
        for axis, length in enumerate(lengths)
        if point[axis] + 1 < length or (wraps[axis] and length > 1)
    }
    links = dict(
        zip(ends, _registers(first, len(ends), bits, checked_flag("cyclic", cyclic)), strict=True)
    )

    def terms() -> Iterator[Expression]:
        yield from (square / 2 * field * field for field in links.values())
        for (point, a), b in itertools.product(ends, range(len(lengths))):
            if a < b and (point, b) in ends:
                up = links[point, a].shift(1) * links[ends[point, a], b].shift(1)
                plaquette = up * links[ends[point, b], a].shift(-1) * links[point, b].shift(-1)
                yield (plaquette + plaquette.adjoint()) / (-2 * square)
        modes = [Register([qubit]) for qubit in cirq.LineQubit.range(first)]
        yield from (mass * (-1) ** sum(point) * n for point, n in zip(points, modes, strict=False))
        for (point, axis), end in ends.items() if fermions else ():
            x, y = points[point], points[end]
            string: cirq.PauliString = cirq.PauliString(
                cirq.Z.on_each(cirq.LineQubit.range(min(x, y) + 1, max(x, y)))
            )
            hop = modes[x].shift(1) * modes[y].shift(-1) * string * links[point, axis].shift(1)
            yield tunneling / 2 * (-1) ** sum(point[:axis]) * (hop + hop.adjoint())

    return sum(terms(), Expression()).to_hamiltonian()


def scalar_field(
    shape: Shape,
    mass: float = 1.0,
    coupling: float = 1.0,
    periodic: Periodic = True,
    *,
    bits: int = 3,
    step: float | None = None,
    cyclic: bool = False,
) -> RegisterHamiltonian:
    """sum (pi² / 2 + m² phi² / 2 + lambda phi⁴ / 24) + sum over bonds of (phi_i - phi_j)² / 2.

    phi is `step` times a register that runs from -2^(bits - 1) up. pi² is minus the second
    difference.

    Args:
        shape: A chain's length, or the lattice's length along each axis.
        mass: m.
        coupling: lambda.
        periodic: Whether the lattice wraps around, for all axes or for each.
        bits: Qubits per site.
        step: By default sqrt(2 pi / 2^bits), which gives phi and pi the same range.
        cyclic: Whether the second difference joins the field's two ends.
    """
    lengths = checked_shape("shape", shape)
    mass, coupling = checked_real("mass", mass), checked_real("coupling", coupling)
    sites = _registers(0, math.prod(lengths), bits, checked_flag("cyclic", cyclic))
    step = math.sqrt(math.tau / 2**bits) if step is None else checked_positive("step", step)
    terms = [
        _kinetic(x) / (2 * step**2) + (mass * step) ** 2 / 2 * x**2 + coupling * step**4 / 24 * x**4
        for x in sites
    ]
    terms += [step**2 / 2 * (sites[i] - sites[j]) ** 2 for i, j in bonds(lengths, periodic)]
    return sum(terms, Expression()).to_hamiltonian()


def particles(
    count: int,
    dimensions: int = 3,
    hopping: float = 1.0,
    attraction: float = 1.0,
    repulsion: float = 1.0,
    *,
    bits: int = 3,
    spacing: float = 1.0,
    softening: float = 0.1,
    cyclic: bool = False,
) -> RegisterHamiltonian:
    """Distinguishable particles on a grid, in a well at the origin, which repel each other.

    t sum (2 - S - S†) - Z sum v(r_i) + q sum over pairs of v(r_i - r_j), where S shifts one
    coordinate, and v(r) = 1 / sqrt((a r)² + s²). Coordinates go by particle and then by axis.

    Args:
        count: The particles.
        dimensions: The axes.
        hopping: t, which is 1 / 2ma² for a mass m.
        attraction: Z.
        repulsion: q.
        bits: Qubits per coordinate, which runs from -2^(bits - 1) up.
        spacing: a.
        softening: s.
        cyclic: Whether the grid wraps around. Distances are then to the nearest image.
    """
    count, axes = checked_integer("count", count), checked_integer("dimensions", dimensions)
    hopping, attraction = checked_real("hopping", hopping), checked_real("attraction", attraction)
    repulsion, spacing = checked_real("repulsion", repulsion), checked_positive("spacing", spacing)
    softening, cyclic = checked_positive("softening", softening), checked_flag("cyclic", cyclic)
    registers = _registers(0, count * axes, bits, cyclic)
    places = [registers[k : k + axes] for k in range(0, len(registers), axes)]

    def potential(squares: Iterator[Expression]) -> Expression:
        return sum(squares, Expression()).apply(lambda r: (spacing**2 * r + softening**2) ** -0.5)

    def squared_gap(x: Register, y: Register) -> Expression:
        return (
            (x - y).apply(lambda d: min(abs(d), 2**bits - abs(d)) ** 2) if cyclic else (x - y) ** 2
        )

    terms = [hopping * _kinetic(x) for x in registers]
    terms += [-attraction * potential(x * x for x in place) for place in places]
    pairs = itertools.combinations(places, 2)
    terms += [repulsion * potential(map(squared_gap, a, b)) for a, b in pairs]
    return sum(terms, Expression()).to_hamiltonian()


def _registers(first: int, count: int, bits: int, periodic: bool) -> list[Register]:
    """Each runs from -2^(bits - 1) up."""
    check_size(first + count * checked_integer("bits", bits))
    starts = range(first, first + count * bits, bits)
    return [Register(cirq.LineQubit.range(k, k + bits), -1 << bits - 1, periodic) for k in starts]


def _kinetic(x: Register) -> Expression:
    return 2 - x.shift(1) - x.shift(-1)
