"""The degree of the polynomial that turns qubitization's iterate into an evolution."""

import math

import mpmath

# The bound cancels about as many digits as tau has, and a double has up to 309.
_PRECISE = mpmath.MPContext()
_PRECISE.dps = 350


def bessel_tail(tau: float, degree: int) -> float:
    """A bound on what exp(-i tau cos x) loses when its Jacobi-Anger series stops at `degree`.

    That is 2 sum over k > degree of |J_k(tau)|. With cosh a = k / tau, Kapteyn's inequality gives
    |J_k(tau)| <= exp(-k (a - tanh a)). The exponent's slope in k is a, which rises, so the sum is
    below a geometric series.
    """
    first = degree + 1
    if first <= tau:
        return math.inf
    if not tau:
        return 0.0
    a = _PRECISE.acosh(_PRECISE.mpf(first) / tau)
    return float(2 * _PRECISE.exp(first * (_PRECISE.tanh(a) - a)) / -_PRECISE.expm1(-a))


def least_degree(tau: float, tolerance: float) -> int:
    """The lowest degree whose `bessel_tail` is within the tolerance.

    Qualtran 0.7 looks for one small Bessel value instead, and can stop at a zero far below tau.
    """
    low, step = math.floor(tau) - 1, 1
    while bessel_tail(tau, low + step) > tolerance:
        low, step = low + step, 2 * step
    while step > 1:
        step //= 2
        if bessel_tail(tau, low + step) > tolerance:
            low += step
    return low + 1
