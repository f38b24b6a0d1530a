"""The product formulas, as the lengths of their ramps.

A rising ramp evolves under the diagonal and then under each layer of hops, all for one length of
time. A falling ramp does so in the reverse order. A step is ramps that rise and fall in turn, and
a stage is one of each.
"""

import itertools
from collections.abc import Iterable, Sequence
from fractions import Fraction

import attrs

from cirq_ode.maths.exact import evaluate

# No order condition is missed by more than this, which the bound charges.
RESIDUAL = 1e-30


@attrs.frozen(cache_hash=True)
class Formula:
    """A symmetric step, whose error is of degree order + 1 in its length.

    Attributes:
        half: The first half's ramps, as fractions of the step. The second half mirrors them.
    """

    order: int
    half: tuple[Fraction, ...]

    def exponentials(self, parts: Iterable[int]) -> list[tuple[int, Fraction]]:
        """One step as (part, fraction of the step), for parts in rising order."""
        rising = list(parts)
        ramps = zip((*self.half, *self.half[::-1]), itertools.cycle((rising, rising[::-1])))
        each = ((part, length) for length, ramp in ramps if length for part in ramp)
        return [
            (part, sum((length for _, length in run), Fraction(0)))
            for part, run in itertools.groupby(each, lambda exponential: exponential[0])
        ]


def _completed(order: int, ramps: Sequence[Fraction]) -> Formula:
    return Formula(order, (*ramps, Fraction(1, 2) - sum(ramps)))


def _strang_steps(order: int, lengths: Iterable[Fraction]) -> Formula:
    """Strang steps of these lengths, a middle one that makes up the rest, and these reversed."""
    return _completed(order, [length / 2 for length in lengths for _ in range(2)])


def _splitting(order: int, times: Iterable[Fraction]) -> Formula:
    """From the first times of a formula for two parts. Each is the sum of two ramps' lengths."""
    return _completed(order, list(itertools.accumulate(times, lambda ramp, time: time - ramp)))


def _suzuki(order: int) -> Formula:
    """Five steps of the order below, the middle one backward."""
    lengths = [Fraction(1)]
    for degree in range(3, order, 2):
        outer = evaluate(lambda mp, n: 1 / (4 - mp.root(4, int(n))), degree)
        outer = Fraction(round(outer * 2**128), 2**128)
        lengths = [a * b for a in (outer, outer, 1 - 4 * outer, outer, outer) for b in lengths]
    return _strang_steps(order, lengths[: len(lengths) // 2])


def _numbers(text: str) -> list[Fraction]:
    return [Fraction(word) for word in text.split()]


# Blanes and Moan, J. Comput. Appl. Math. 142, 313 (2002): S6 and S10, as a1, b1, a2, ... Newton's
# method on the order conditions moved their 15 digits by 1.5e-15 at most, and gave the rest.
_BLANES_MOAN_4 = """
    0.07920369643119566943366349588827 0.20951510661336202127407264002951
    0.35317290604977398848106131157312 -0.14385177317981800827511505785653
    -0.04206508035771953536811029830252
"""
_BLANES_MOAN_6 = """
    0.05026276440039268602122165454948 0.14881644790104323192090100573030
    0.41351430042834381506306371877946 -0.13238586576778364744884542703503
    0.04507988979439806296889705231917 0.06730760469218445815025789635627
    -0.18805485381956891479912848773014 0.43266640257817359752766797134132
    0.54196067845078013483141474044177
"""
# Blanes et al.'s ABA(10,6,4): of order 10 in the terms with one hop, and 6 in those with two.
_ABA_1064 = """
    0.03809449742241219545697532230863756534060 0.09585888083707521061077150377145884776921
    0.1452987161169137492940200726606637497442 0.2044461531429987806805077839164344779763
    0.2076276957255412507162056113249882065158 0.2170703479789911017143385924306336714532
    0.4359097036515261592231548624010651844006
"""
# Morales et al., arXiv:2210.15817: Y8m10, and their best with m = 8. The outermost step is first.
_MORALES_8 = """
    0.098249557414708533273471906180643 0.23271679349369857679445410270557
    -0.32660218948439130114501815323814 0.49617367388114660354871757044906
    -0.48616424480326193899617759997914 0.23439874482541384415430578747541
    0.17193879484656773059919074965377 0.2743566425898467907228242878146
    -0.46916012347004197296293264921328 0.59358060400850625863514059265224
"""
_MORALES_8_SHORT = """
    0.12783360986284110837857554950443 0.56148845266356446893590729572808
    -0.38400573301491401473462588779099 0.15982762208609923217390166127256
    -0.40049110428180105319963667975074 0.18669648149540687549831902999911
    0.26020394234904150277316667709864 0.29137384767986663096528500968049
"""
# Sofroniou and Spaletta, Optim. Methods Softw. 20, 597 (2005): their 35 steps.
_SOFRONIOU_SPALETTA_10 = """
    0.078795722521686419263907679337684 0.31309610341510852776481247192647
    0.027918383235078066109520273275299 -0.22959284159390709415121339679655
    0.13096206107716486317465685927961 -0.26973340565451071434460973222411
    0.074973343155891435666137105641410 0.11199342399981020488957508073640
    0.36613344954622675119314812353150 -0.39910563013603589787862981058340
    0.10308739852747107731580277001372 0.41143087395589023782070411897608
    -0.0048663605831352617621956593099771 -0.39203335370863990644808193642610
    0.051942502962449647037182904015976 0.050665090759924496335874344156866
    0.049674370639729879054568800279461
"""

FORMULAS = {
    # An empty first ramp puts the hops outside, which saves a diagonal step.
    "strang": _completed(2, [Fraction(0)]),
    "midpoint": _strang_steps(2, []),
    "suzuki4": _suzuki(4),
    "blanes_moan4": _splitting(4, _numbers(_BLANES_MOAN_4)),
    "aba1064": _splitting(4, _numbers(_ABA_1064)),
    "blanes_moan6": _splitting(6, _numbers(_BLANES_MOAN_6)),
    "suzuki6": _suzuki(6),
    "morales8": _strang_steps(8, _numbers(_MORALES_8)),
    "morales8_short": _strang_steps(8, _numbers(_MORALES_8_SHORT)),
    "sofroniou_spaletta10": _strang_steps(10, _numbers(_SOFRONIOU_SPALETTA_10)),
    "suzuki8": _suzuki(8),
}
