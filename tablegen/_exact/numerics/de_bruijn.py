"""Integrals over p ordered roots, for any weight, by the identity of de Bruijn (1955).

The integral of prod(w(x_i)) prod(x_j - x_i) over x_1 < ... < x_p is the Pfaffian of the skew
double integrals of f_k = w times a monic polynomial of degree k < p. An odd order is bordered by
their single integrals. The f_k are made orthonormal afresh for each weight, so the matrix is well
conditioned however unlikely the region is, and the integral has relative accuracy.

A function is held as its masses: its values at Gauss's nodes on one interval, times their weights.
The nodes are on the last axis, and the axes before those of a basis hold separate cases.
"""

import math
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre
from numpy.typing import NDArray
from scipy.special import roots_legendre

from tablegen._arrays import Floats
from tablegen._exact.numerics.pfaffian import Complexes, complex_pfaffians

Numbers = NDArray[np.inexact]


class Rule(NamedTuple):
    """Gauss's rule on (-1, 1), and two matrices that act on a function's masses."""

    nodes: Floats
    weights: Floats
    # The skew integral couples only neighbouring Legendre degrees, and so only the even part of one
    # function with the odd part of the other. This stands between those parts, on half the nodes.
    coupling: Floats
    last_degrees: Floats  # gives the last two Legendre coefficients


class Basis(NamedTuple):
    rows: Floats  # the masses of the orthonormal f_k, by case, k and node
    log_scale: Floats  # the log of the factor by which monic f_k have a larger Pfaffian
    spread: Floats  # the next norm. The sum of the roots has about sqrt(2) times this deviation.


def rule(least: float) -> Rule:
    """A rule with at least so many nodes. Sizes are rounded up, so that few rules are ever made."""
    apart = 8 * 2 ** max(math.floor(math.log2(least / 64)), 0)
    return rule_of_size(apart * math.ceil(least / apart))


@cache
def rule_of_size(size: int) -> Rule:
    nodes, half = roots_legendre(size)[0], size // 2
    scales = np.sqrt(np.arange(size) + 0.5)
    polynomials = legendre.legvander(nodes, size - 1) * scales
    weights = 1 / (polynomials**2).sum(axis=1)  # more accurate than the library's own
    ordered = (polynomials[:, :-1] / (scales[:-1] * scales[1:])) @ polynomials[:, 1:].T
    skew = (ordered - ordered.T)[:half]
    coupling = 0.5 * (skew[:, :half] - skew[:, : half - 1 : -1])
    return Rule(nodes, weights, coupling, polynomials[:, -2:].copy())


def orthonormal(x: Floats, log_mass: Floats, p: int) -> Basis:
    """The basis for the weight with these log masses at x, by Arnoldi's process.

    `x` has the shape of `log_mass`, and may join several intervals. For complex roots, pass half
    the log masses: twice `log_scale` is then the log of the whole integral.
    """
    peak = log_mass.max(axis=-1, keepdims=True)
    rows, norms = np.empty((*x.shape[:-1], p, x.shape[-1])), np.empty((*x.shape[:-1], p))
    x, following = x[..., None, :], np.exp(log_mass - peak)[..., None, :]
    for k in range(p):
        row, earlier = rows[..., k : k + 1, :], rows[..., : k + 1, :]
        norm = np.sqrt(np.vecdot(following, following), out=norms[..., k : k + 1])
        following = x * np.divide(following, norm[..., None], out=row)
        for _ in range(2):  # once leaves too much behind when the intervals are far apart
            following -= (following @ earlier.mT) @ earlier
    log_scale = p * peak[..., 0] + np.log(norms) @ np.arange(p, 0.0, -1)
    return Basis(rows, log_scale, np.sqrt(np.vecdot(following, following))[..., 0])


def unresolved(rows: Floats) -> Floats:
    """The largest of the last Legendre coefficients of each case's rows on one interval.

    The skew integrals err by about its square, so under 1e-7 the rule was large enough.
    """
    return np.abs(rows @ rule_of_size(rows.shape[-1]).last_degrees).max(axis=(-2, -1))


def integrals(rows: Floats, waves: Complexes | None = None) -> tuple[Numbers, Numbers]:
    """The skew double integrals and the single integrals of the rows, on one interval.

    Those of one case may first be multiplied by `waves`, by frequency and node. The frequencies
    then take the place of the cases.
    """
    p, size = rows.shape[-2:]
    half, coupling = size // 2, rule_of_size(size).coupling
    cases = rows.shape[:-1] if waves is None else (len(waves), 2 * p)
    # These are reused, since new memory for each step would take longer than the arithmetic.
    even, odd, spare = np.empty((3, *cases, half))
    for side, nodes in ((even, slice(half)), (spare, slice(None, half - 1, -1))):
        if waves is None:
            side[...] = rows[..., nodes]
        else:  # real and imaginary parts become rows, so that all products are real
            parts = np.stack([waves.real[:, None, nodes], waves.imag[:, None, nodes]], axis=1)
            np.multiply(parts, rows[:, nodes].copy(), out=side.reshape(-1, 2, p, half))
    np.subtract(even, spare, out=odd)
    even += spare
    np.matmul(odd.reshape(-1, half), coupling.T, out=spare.reshape(-1, half))
    products = even @ spare.mT
    single = even @ np.ones(half)
    if waves is not None:
        real, imaginary = products[:, :p], products[:, p:]
        products = real[..., :p] - imaginary[..., p:] + 1j * (real[..., p:] + imaginary[..., :p])
        single = single[:, :p] + 1j * single[:, p:]
    return products - products.mT, single


def waves_at(taus: Floats, x: Floats) -> Complexes:
    """exp(-i tau x) by frequency and node, for evenly spaced taus. Each is the last one, turned."""
    turns = np.empty((taus.size, x.size), complex)
    turns[0] = np.exp(-1j * taus[0] * x)
    turns[1:] = np.exp(-1j * (taus[-1] - taus[0]) / max(taus.size - 1, 1) * x)
    return np.multiply.accumulate(turns, out=turns)


def triangle(skew: Numbers, single: Numbers) -> Numbers:
    """The entries of each matrix for `pfaffians`, on the last axis, with the border if p is odd."""
    p = single.shape[-1]
    columns, rows = _upper_triangle(p)
    return np.concatenate([skew[..., rows, columns], single[..., : p * (p % 2)]], axis=-1)


@cache
def _upper_triangle(p: int) -> tuple[NDArray[np.intp], ...]:
    return np.tril_indices(p, -1)


def pfaffians(entries: Numbers) -> Complexes:
    """The Pfaffian of each matrix, from its `triangle`. It is linear in the entries' integrals."""
    flat = entries.reshape(-1, entries.shape[-1]).T
    order = math.ceil(math.sqrt(2 * len(flat)))
    found = complex_pfaffians(order, np.array([flat.real, flat.imag], order="C"))
    return found.reshape(entries.shape[:-1])
