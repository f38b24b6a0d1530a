"""Non-restoring division and square root."""

import attrs
from qualtran import QUInt

from cirq_ode.fixed_point.registers import add_wires
from cirq_ode.tracing import ONE, ZERO, Builder, DType, TracedBloq, Wires, bit
from cirq_ode.tracing.dtypes import raw_integer


@attrs.frozen
class Divide(TracedBloq):
    """|n>|d> -> |remainder>|d>|quotient>|junk>, with |quotient - n / d| <= 1.

    It needs d > 0 and |n / d| <= 2^(quotient_bits - 1).

    Registers:
        numerator: n, a signed integer of divisor_bits + quotient_bits bits. It is overwritten, and
            only the adjoint restores it.
        divisor: d, unsigned.
        quotient: Produced. A signed integer.
        junk: Produced. Workspace that the adjoint clears.

    Cost:
        (quotient_bits - 1) (divisor_bits + 1) Ands.
    """

    divisor_bits: int
    quotient_bits: int

    @property
    def registers(self) -> dict[str, int]:
        return {"numerator": self.divisor_bits + self.quotient_bits, "divisor": self.divisor_bits}

    @property
    def dtypes(self) -> dict[str, DType]:
        return {"numerator": raw_integer, "divisor": QUInt, "quotient": raw_integer}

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
    """|n> -> |remainder>|floor(sqrt(n))>|junk>.

    Registers:
        radicand: n, unsigned, of 2 root_bits bits. It is overwritten, and only the adjoint
            restores it.
        root: Produced. Unsigned.
        junk: Produced. Workspace that the adjoint clears.

    Cost:
        root_bits (root_bits + 3) / 2 Ands.
    """

    root_bits: int

    @property
    def registers(self) -> dict[str, int]:
        return {"radicand": 2 * self.root_bits}

    @property
    def dtypes(self) -> dict[str, DType]:
        return {"radicand": QUInt, "root": QUInt}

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
