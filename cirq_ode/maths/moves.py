"""Hops in the factored form that circuits apply."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from fractions import Fraction

import attrs

from cirq_ode.hamiltonian import Hop
from cirq_ode.hamiltonian.masks import POWERS_OF_I, parity_sign

# Gamma_i comes from floating-point sums, and must not fall short of any |d_i|.
_GAMMA_MARGIN = 1 + Fraction(1, 2**46)


@attrs.frozen(cache_hash=True)
class Move:
    """Sends |z> to weight i^quarter_turns (-1)^(string . z) rho(z) |z xor flip>, with |rho| <= 1.

    Attributes:
        terms: weight times rho, as (Z mask, coefficient) pairs.
        constraints: (Z mask, parity) pairs. rho is zero wherever one of them does not hold.
    """

    flip: int
    weight: Fraction
    quarter_turns: int
    string: int
    terms: tuple[tuple[int, complex], ...]
    constraints: tuple[tuple[int, int], ...]

    @property
    def is_plain(self) -> bool:
        """Whether rho is exactly one wherever the constraints hold."""
        return len(self.terms) == 1 << len(self.constraints)

    def scaled(self, factor: Fraction) -> "Move":
        if factor == 1:
            return self
        return attrs.evolve(
            self,
            weight=self.weight * abs(factor),
            quarter_turns=(self.quarter_turns + 2 * (factor < 0)) % 4,
            terms=tuple((mask, value * abs(float(factor))) for mask, value in self.terms),
        )


def whole_move(hop: Hop) -> Move:
    """One move for the whole hop, with its tight weight."""
    return _factor(hop.flip, _outgoing(hop), hop.gamma)


def real_moves(hop: Hop) -> list[Move]:
    """The hop's real and imaginary parts. Each is a Pauli string times a real strength."""
    parts = (tuple(t for t in hop.terms if (not t[1].imag) == real) for real in (True, False))
    return [whole_move(Hop(hop.flip, terms)) for terms in parts if terms]


def plain_moves(hop: Hop) -> list[Move]:
    """The hop as a sum of plain moves, whose weights add up to the sum of its |coefficients|."""
    by_size: dict[float, dict[int, complex]] = defaultdict(dict)
    for mask, value in _outgoing(hop).items():
        by_size[abs(value)][mask] = value
    moves = []
    for terms in by_size.values():
        together = _factor(hop.flip, terms, hop.gamma)
        moves += [together] if together.is_plain else pauli_moves(hop.flip, terms.items())
    return moves


def pauli_moves(flip: int, terms: Iterable[tuple[int, complex]]) -> list[Move]:
    """One move for each term c X^flip Z^mask."""
    return [_factor(flip, {mask: value}, abs(value)) for mask, value in terms]


def _outgoing(hop: Hop) -> dict[int, complex]:
    """The hop's strength as a function of the state that it leaves."""
    return {mask: value * parity_sign(mask & hop.flip) for mask, value in hop.terms}


def _factor(flip: int, terms: Mapping[int, complex], gamma: float) -> Move:
    string = min(terms, key=lambda mask: (mask.bit_count(), mask))
    quarter_turns = POWERS_OF_I.index(terms[string] / abs(terms[string]))
    rest = {mask ^ string: v * POWERS_OF_I[-quarter_turns % 4] for mask, v in terms.items()}
    # If multiplying by +-Z^g leaves the sum unchanged, it vanishes wherever +-Z^g is -1.
    constraints = []
    spanned = {0}
    for g in sorted(rest, key=lambda mask: (mask.bit_count(), mask)):
        sign = rest[g] / rest[0]
        if g in spanned or sign not in (1, -1):
            continue
        if all(rest.get(mask ^ g) == sign * value for mask, value in rest.items()):
            constraints.append((g, int(sign == -1)))
            spanned |= {mask ^ g for mask in spanned}
    if len(spanned) == len(rest):
        weight = Fraction(rest[0].real) * len(rest)
    else:
        weight = Fraction(gamma) * _GAMMA_MARGIN
    return Move(flip, weight, quarter_turns, string, tuple(rest.items()), tuple(constraints))
