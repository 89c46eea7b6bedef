"""Exact power beside references, closed forms and quadrature, at the edges of each method."""

import csv
from pathlib import Path

import numpy as np
import pytest
from scipy import integrate, special, stats

import tablegen

REFERENCES = Path(__file__).parents[1] / "data" / "reference" / "power.csv"


def test_references():
    for row in csv.DictReader(REFERENCES.read_text().splitlines()):
        sizes = {name: int(row[name]) for name in ("p", "q", "df") if row[name]}
        null = tablegen.distribution(row["family"], **sizes)
        effect = {"spike" if row["spike"] else "noncentrality": float(row["spike"] or row["nc"])}
        power = null.power(**effect, alpha=null.sf(float(row["statistic"])))
        assert power == pytest.approx(float(row["sf"]), abs=1e-9), row


@pytest.mark.parametrize("alpha", [0.9, 0.05, 1e-12])
@pytest.mark.parametrize("q", [1, 7, 10**6])
def test_one_root_is_a_noncentral_chi_square(q, alpha):
    effects = np.array([1e-3, 0.5, 3, 20]) * np.sqrt(q) * (1 - np.log(alpha))
    for family, beta in ("largest_root", 1), ("complex_largest_root", 2):
        critical, null = stats.chi2.isf(alpha, beta * q), tablegen.distribution(family, p=1, q=q)
        right = stats.ncx2.sf(critical, beta * q, beta * effects)
        assert null.power(effects, alpha) == pytest.approx(right, abs=1e-9)
        right = stats.chi2.sf(critical / (1 + effects / q), beta * q)
        assert null.power(spike=effects / q, alpha=alpha) == pytest.approx(right, abs=1e-9)
        # With one observation of q variables, a spike is a noncentrality times a chi-square.
        if q == 7:
            right, _ = integrate.quad(
                lambda u, c=critical, b=beta: stats.ncx2.sf(c, 7 * b, 9 * stats.chi2.isf(u, b)),
                0,
                1,
                epsabs=1e-11,
            )
            turned = tablegen.distribution(family, p=q, q=1)
            assert turned.power(spike=9, alpha=alpha) == pytest.approx(right, abs=1e-9)


@pytest.mark.parametrize(("q", "df", "alpha"), [(1, 1, 1e-3), (4, 2, 0.05), (300, 5000, 1e-9)])
def test_one_root_over_an_error_is_a_noncentral_f(q, df, alpha):
    critical = (1 / special.betaincinv(df / 2, q / 2, alpha) - 1) * df / q
    effects = critical * q * np.array([1e-4, 0.1, 0.4, 3])
    for family in "studentized_root", "roy", "wilks", "pillai", "hotelling":
        null = tablegen.distribution(family, p=1, q=q, df=df)
        assert null.power(effects, alpha) == pytest.approx(
            stats.ncf.sf(critical, q, df, effects), abs=1e-9
        )
        right = stats.f.sf(critical / (1 + effects / q), q, df)
        assert null.power(spike=effects / q, alpha=alpha) == pytest.approx(right, abs=1e-9)


@pytest.mark.parametrize(
    ("q", "u"), [(3, 0.35), (3, 0.4), (3, 0.4999), (4, 0.47), (5, 0.499), (30, 0.49)]
)
def test_three_real_roots_below_a_half(q, u):
    """The shares' joint density, times the series of 0F1 averaged over the trace."""
    nodes, weights = np.polynomial.legendre.leggauss(80)
    t, weights = np.sin(np.pi / 4 * (nodes + 1)) ** 2, weights * np.cos(np.pi / 2 * nodes)
    first = 1 / 3 + (u - 1 / 3) * t[:, None]
    second = (1 - first) / 2 + (3 * first - 1) / 2 * t
    shares = np.stack(np.broadcast_arrays(first, second, 1 - first - second))
    gaps = (first - second) * (first - shares[2]) * (second - shares[2])
    mass = np.outer(weights, weights) * (3 * first - 1) * gaps * shares.prod(0) ** (q / 2 - 2)
    # Newton's identities give the coefficients of the product of (1 - z share)^(-1/2).
    sums, series = [(shares**k).sum(0) / 2 for k in range(1, 60)], [np.ones(mass.shape)]
    for k in range(1, 60):
        series.append(sum(sums[i] * series[k - 1 - i] for i in range(k)) / k)
    k = np.arange(60)
    scale = special.factorial(k) * special.poch(1.5 * q, k) / special.poch(q / 2, k)
    kept = np.tensordot(series, mass / mass.sum()) * scale / special.poch(1.5, k)
    null = tablegen.distribution("root_trace", p=3, q=q)
    alpha, effects = null.sf(u), np.array([1.0, 8.0, 25.0])
    right = 1 - (1 - alpha) * stats.poisson.pmf(k, effects[:, None] / 2) @ kept
    assert null.power(effects, alpha) == pytest.approx(right, abs=1e-10)


@pytest.mark.parametrize(
    ("family", "sizes", "alpha"),
    [
        ("largest_root", {"p": 3, "q": 10**9}, 0.05),
        ("largest_root", {"p": 3001, "q": 2999}, 1e-4),
        ("complex_largest_root", {"p": 7, "q": 2}, 1e-200),
        ("root_trace", {"p": 2, "q": 2}, 1e-12),  # the critical value rounds to 1
        ("root_trace", {"p": 2, "q": 10**9}, 1e-6),
        ("root_trace", {"p": 3, "q": 901}, 1e-3),
        ("root_trace", {"p": 4, "q": 4}, 0.999),
        ("root_trace", {"p": 20, "q": 20}, 1e-40),
        ("root_trace", {"p": 21, "q": 21}, 1e-40),
        ("complex_root_trace", {"p": 3, "q": 47}, 0.05),
        ("complex_root_trace", {"p": 10**8, "q": 333}, 0.05),
        ("studentized_root", {"p": 3, "q": 4, "df": 1}, 1e-6),
        ("studentized_root", {"p": 3, "q": 10**9, "df": 1000}, 0.05),
        ("studentized_root", {"p": 17, "q": 5, "df": 10**7}, 1e-30),
        ("roy", {"p": 9, "q": 40, "df": 9}, 1e-8),
        ("roy", {"p": 3, "q": 10**5, "df": 3}, 0.05),
        ("roy", {"p": 200, "q": 150, "df": 10**7}, 0.5),
    ],
)
def test_a_curve_rises_from_alpha_to_one_and_is_inverted(family, sizes, alpha):
    """The engine also checks each curve's own size against the null distribution."""
    null = tablegen.distribution(family, **sizes)
    powers = alpha + (1 - alpha) * np.array([0.01, 0.5, 0.999])
    for effect in "noncentrality", "spike":
        needed = null.detectable(powers, alpha, effect=effect)
        assert null.power(**{effect: needed}, alpha=alpha) == pytest.approx(powers, abs=1e-10)
        effects = [0, 1e-300, 1e-12, *np.geomspace(needed[0] / 10, needed[-1], 30), 1e300, np.inf]
        curve = null.power(**{effect: effects}, alpha=alpha)
        assert (curve[0], curve[-1]) == (alpha, 1)
        assert (np.diff(curve) > -1e-11).all()
        assert (np.diff(curve[curve > alpha + 1e-9][:-1]) > 0).all()


def test_a_wrong_critical_value_is_noticed():
    from tablegen._engine.power import exact_curve
    from tablegen._families.power import ExactPower

    critical = tablegen.critical_value("largest_root", p=4, q=9)
    with pytest.raises(tablegen.ConvergenceError, match="with no effect it is"):
        exact_curve(ExactPower("largest_root", (4, 9)), 0.05, critical * (1 + 1e-6))
