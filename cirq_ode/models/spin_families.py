"""The three all-to-all spin families of Kalev and Hen's comparison table.

A given array is summed over all of its entries, so a symmetric one counts each pair twice. Without
one, each distinct Pauli string on distinct qubits gets a coupling uniform in [-1, 1).
"""

import itertools
import math
from collections.abc import Iterator

import numpy as np
from numpy.typing import ArrayLike

from cirq_ode.hamiltonian import Hamiltonian
from cirq_ode.hamiltonian.conversions import Term
from cirq_ode.models.parameters import check_size, checked_array, checked_integer, checked_real


def zz(
    sites: int, couplings: ArrayLike | None = None, *, diagonal_scale: float = 1.0, seed: int = 0
) -> Hamiltonian:
    """sum J_ij Z_i Z_j, which is diagonal.

    Args:
        sites: N.
        couplings: J, an N by N array. Random by default.
        diagonal_scale: A factor on J.
        seed: Fixes the random couplings.
    """
    return _family(sites, "ZZ", couplings, diagonal_scale, None, None, seed)


def zz_zx(
    sites: int,
    couplings: ArrayLike | None = None,
    flip_couplings: ArrayLike | None = None,
    *,
    diagonal_scale: float = 1.0,
    seed: int = 0,
) -> Hamiltonian:
    """sum J_ij Z_i Z_j + sum K_ij Z_i X_j.

    Args:
        sites: N.
        couplings: J, an N by N array. Random by default.
        flip_couplings: K, likewise. Its diagonal must be zero, since Z_j X_j is not Hermitian.
        diagonal_scale: A factor on J.
        seed: Fixes the random couplings.
    """
    return _family(sites, "ZZ", couplings, diagonal_scale, "ZX", flip_couplings, seed)


def zzz_zzx(
    sites: int,
    couplings: ArrayLike | None = None,
    flip_couplings: ArrayLike | None = None,
    *,
    diagonal_scale: float = 1.0,
    seed: int = 0,
) -> Hamiltonian:
    """sum J_ijk Z_i Z_j Z_k + sum K_ijk Z_i Z_j X_k.

    Args:
        sites: N.
        couplings: J, an N by N by N array. Random by default.
        flip_couplings: K, likewise. It must be zero where just one of i and j equals k, since
            Z_k X_k is not Hermitian.
        diagonal_scale: A factor on J.
        seed: Fixes the random couplings.
    """
    return _family(sites, "ZZZ", couplings, diagonal_scale, "ZZX", flip_couplings, seed)


def _family(
    sites: int,
    diagonal_word: str,
    couplings: ArrayLike | None,
    diagonal_scale: float,
    flip_word: str | None,
    flip_couplings: ArrayLike | None,
    seed: int,
) -> Hamiltonian:
    sites = checked_integer("sites", sites)
    scale = checked_real("diagonal_scale", diagonal_scale)
    body = len(diagonal_word)
    check_size(sites, math.comb(sites, body) * (1 + body if flip_word else 1))
    # Separate streams, so that giving one array leaves the other's random values alone.
    diagonal_rng, flip_rng = np.random.default_rng(checked_integer("seed", seed, 0)).spawn(2)
    diagonal = _terms("couplings", couplings, diagonal_word, sites, diagonal_rng)
    terms = [(factors, scale * value) for factors, value in diagonal]
    if flip_word:
        terms += _terms("flip_couplings", flip_couplings, flip_word, sites, flip_rng)
    return Hamiltonian.from_terms(terms, sites)


def _terms(
    name: str, given: ArrayLike | None, word: str, sites: int, rng: np.random.Generator
) -> Iterator[Term]:
    if given is None:
        for support in itertools.combinations(range(sites), len(word)):
            for letters in sorted(set(itertools.permutations(word))):
                yield list(zip(support, letters, strict=True)), rng.uniform(-1, 1)
        return
    array = checked_array(name, given)
    if array.shape != (sites,) * len(word):
        raise ValueError(f"`{name}` must have shape {(sites,) * len(word)}; got {array.shape}.")
    for index in np.argwhere(array).tolist():
        if word.endswith("X") and index[:-1].count(index[-1]) % 2:
            raise ValueError(
                f"`{name}`{index} must be zero: Z and X on qubit {index[-1]} is not Hermitian."
            )
        yield list(zip(index, word, strict=True)), array[tuple(index)]
