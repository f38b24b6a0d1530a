"""Non-restoring division and square root."""

import attrs

from cirq_ode.fixed_point.registers import add_wires
from cirq_ode.tracing import ONE, ZERO, Builder, TracedBloq, Wires, bit


@attrs.frozen
class Divide(TracedBloq):
    """|n>|d> -> |junk>|d>|quotient>, with |quotient - n / d| <= 1.

    n and the quotient are signed integers, and d is unsigned. It needs d > 0 and
    |n / d| <= 2^(quotient_bits - 1). Each quotient bit costs one addition of d's width.
    """

    divisor_bits: int
    quotient_bits: int

    @property
    def registers(self) -> dict[str, int]:
        return {"numerator": self.divisor_bits + self.quotient_bits, "divisor": self.divisor_bits}

    def trace(self, c: Builder, numerator: Wires, divisor: Wires) -> dict[str, Wires]:
        padded = (*divisor, *c.alloc(2))
        signs: list[int] = []
        for k in reversed(range(self.quotient_bits - 1)):
            # Move the remainder towards zero by d 2^k: the digit is -1 if it was negative, or +1.
            window = numerator[k : k + len(padded)]
            signs += c.copy(window[-1:])
            add_wires(c, window, padded, subtract=bit(signs[-1]) ^ ONE)
        # The sum of those digits, in two's complement.
        c.xor(ONE, *signs[1:])
        return {"quotient": (*c.store([ONE]), *reversed(signs))}


@attrs.frozen
class SquareRoot(TracedBloq):
    """|n> -> |junk>|floor(sqrt(n))>, for an unsigned n of twice the root's bits."""

    root_bits: int

    @property
    def registers(self) -> dict[str, int]:
        return {"radicand": 2 * self.root_bits}

    def trace(self, c: Builder, radicand: Wires) -> dict[str, Wires]:
        remainder = (*radicand, *c.alloc(1))
        root: tuple[int, ...] = ()
        negative = ZERO
        for k in reversed(range(self.root_bits)):
            # Subtract 4 root + 1, or add 4 root + 3 if the last step overshot.
            with c.recording() as loading:
                ends = c.store([ONE, negative, ZERO])
            window = remainder[2 * k : 2 * k + len(root) + 3]
            overshot = bit(*c.store([negative]))
            add_wires(c, window, (*ends[:2], *root, ends[2]), subtract=overshot ^ ONE)
            c.undo(loading)
            root = (*c.store([bit(window[-1]) ^ ONE]), *root)
            negative = bit(root[0]) ^ ONE
        return {"root": root}
