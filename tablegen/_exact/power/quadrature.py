"""Rules of integration and interpolation for functions whose scale is known beforehand."""

import math
from functools import cache

import numpy as np
from numpy.polynomial import legendre
from scipy import fft

from tablegen._arrays import Floats

Rule = tuple[Floats, Floats]  # nodes on (0, 1), and their weights

_LARGEST_GAUSS_RULE = 96
_PLACES_AT_ONCE = 256


def gauss(count: float) -> Rule:
    """At least this many Gauss-Legendre nodes, on equal panels if they are many."""
    panels = math.ceil(count / _LARGEST_GAUSS_RULE)
    nodes, weights = _gauss(4 * math.ceil(count / panels / 4))
    if panels == 1:
        return nodes, weights
    return (np.arange(panels)[:, None] + nodes).ravel() / panels, np.tile(weights, panels) / panels


@cache
def _gauss(count: int) -> Rule:
    nodes, weights = legendre.leggauss(count)
    return (nodes + 1) / 2, weights / 2


def midpoint(count: float) -> Rule:
    """The best rule for an integrand that dies away at both ends."""
    count = math.ceil(count)
    return (np.arange(count) + 0.5) / count, np.full(count, 1 / count)


def chebyshev_nodes(count: int) -> Floats:
    """Chebyshev's points of the first kind on (0, 1), in ascending order."""
    return np.sin(np.pi / 2 * midpoint(count)[0]) ** 2


def chebyshev_basis(place: Floats, count: int) -> Floats:
    """Chebyshev's first polynomials for [0, 1], along a new last axis."""
    turn = (2 * place - 1) + 2j * np.sqrt(place * (1 - place))
    powers = np.empty((*place.shape, count), complex)
    powers[..., 0], powers[..., 1:] = 1, turn[..., None]
    return np.ascontiguousarray(np.cumprod(powers, axis=-1, out=powers).real)


def chebyshev_series(values: Floats) -> Floats:
    """The coefficients of the polynomials with these values, by row, at `chebyshev_nodes`."""
    series = fft.dct(values[::-1], axis=0) / len(values)
    series[0] /= 2
    return series


def integral_below(values: Floats, place: Floats) -> Floats:
    """The integrals of the same polynomials from 0, in a row for each place."""
    count, series = len(values), chebyshev_series(values)
    series = np.vstack([2 * series[:1], series[1:], np.zeros_like(series[:2])])
    integral = (series[:-2] - series[2:]) / (4 * np.arange(1, count + 1))[:, None]
    parts = np.array_split(np.append(0.0, place), 1 + len(place) // _PLACES_AT_ONCE)
    found = np.vstack([chebyshev_basis(part, count + 1)[:, 1:] @ integral for part in parts])
    return found[1:] - found[0]
