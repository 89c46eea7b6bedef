"""Power beside simulations of whole matrices, which share no code with the package."""

import numpy as np
import pytest

import tablegen

DRAWS = 12_000


def matrices(generator, p, q, complex_entries, noncentrality=0.0, spike=0.0):
    """p x q noise, with an effect in a random direction."""

    def noise(*shape):
        if complex_entries:
            return generator.standard_normal((*shape, 2)) @ [1, 1j] / np.sqrt(2)
        return generator.standard_normal(shape)

    left, right = (vector / np.linalg.norm(vector) for vector in (noise(p), noise(q)))
    signal = np.sqrt(noncentrality) * right + np.sqrt(spike) * noise(DRAWS, 1, q)
    return noise(DRAWS, p, q) + left[:, None] * signal


def dense_roots(generator, family, p, q, df, effect):
    """The nonzero roots in descending order, of Z Z*, of Z Z' / s^2 or of H E^-1."""
    z = matrices(generator, p, q, family.startswith("complex"), **effect)
    if family in ("roy", "wilks", "pillai", "hotelling"):
        errors = generator.standard_normal((DRAWS, p, df))
        z = np.linalg.solve(np.linalg.cholesky(errors @ errors.mT), z)
    roots = np.linalg.eigvalsh(z @ z.mT.conj())[:, ::-1][:, : min(p, q)].T
    return roots * df / generator.chisquare(df, DRAWS) if family == "studentized_root" else roots


STATISTICS = {
    "largest_root": lambda r: r[0],
    "complex_largest_root": lambda r: r[0],
    "studentized_root": lambda r: r[0],
    "roy": lambda r: r[0],
    "root_trace": lambda r: r[0] / r.sum(0),
    "complex_root_trace": lambda r: r[0] / r.sum(0),
    "root": lambda r, j: r[j - 1],
    "root_share": lambda r, j: r[j - 1] / r.sum(0),
    "root_ratio": lambda r, j: r[0] / r[j - 1],
    "complex_root_ratio": lambda r: r[0] / r[-1],
    "adjacent_ratio": lambda r, c: (r[:c] / r[1 : c + 1]).max(0),
    "top_share": lambda r, c: r[:c].sum(0) / r.sum(0),
    "root_rest": lambda r, c: r[0] / r[c:].sum(0),
    "root_leading": lambda r, c: r[0] / r[: c + 1].sum(0),
    "lbi": lambda r: (r**2).sum(0) / r.sum(0) ** 2,
    "tusell": lambda r: (r / r.sum(0)).prod(0),
    "mauchly": lambda r: (r / r.mean(0)).prod(0),
    "wilks": lambda r: 1 / (1 + r).prod(0),
    "pillai": lambda r: (r / (1 + r)).sum(0),
    "hotelling": lambda r: r.sum(0),
}
EXACT = [
    (family, p, q, more)
    for family, more in [
        ("largest_root", {}),
        ("complex_largest_root", {}),
        ("root_trace", {}),
        ("complex_root_trace", {}),
        ("studentized_root", {"df": 4}),
        ("roy", {"df": 9}),
    ]
    for p, q in [(4, 13), (5, 2)]
]
OTHERS = [
    ("root", 4, 3, {"j": 1}),
    ("root", 3, 5, {"j": 2}),
    ("root_share", 4, 3, {"j": 1}),
    ("root_share", 3, 5, {"j": 2}),
    ("root_ratio", 5, 3, {"j": 2}),
    ("complex_root_ratio", 5, 3, {}),
    ("adjacent_ratio", 3, 5, {"c": 2}),
    ("top_share", 5, 4, {"c": 2}),
    ("root_rest", 4, 5, {"c": 2}),
    ("root_leading", 3, 5, {"c": 1}),
    ("lbi", 5, 3, {}),
    ("tusell", 2, 5, {}),
    ("tusell", 5, 3, {}),
    ("mauchly", 3, 6, {}),
    ("wilks", 4, 2, {"df": 9}),
    ("wilks", 4, 1, {"df": 9}),
    ("pillai", 3, 4, {"df": 9}),
    ("hotelling", 4, 3, {"df": 7}),
]


def assert_agrees(power, rejected, is_exact):
    variance = power * (1 - power) / len(rejected) + (1e-8 if is_exact else 0.002**2)
    assert abs(rejected.mean() - power) < 4 * np.sqrt(variance)


@pytest.mark.parametrize(("family", "p", "q", "more"), EXACT + OTHERS)
def test_functions_of_the_roots(family, p, q, more):
    generator, null = np.random.default_rng(p * q), tablegen.distribution(family, p=p, q=q, **more)
    critical = tablegen.critical_value(family, 0.05, p=p, q=q, **more)
    index = {name: value for name, value in more.items() if name != "df"}
    for effect in {"noncentrality": 25.0}, {"spike": 30 / q}:
        roots = dense_roots(generator, family, p, q, more.get("df"), effect)
        values = STATISTICS[family](roots, **index)
        is_lower = family in ("tusell", "mauchly", "wilks")
        rejected = values < critical if is_lower else values > critical
        assert_agrees(null.power(**effect), rejected, (family, p, q, more) in EXACT)


def arrays(levels, noncentrality):
    generator = np.random.default_rng(sum(levels))
    term = np.ones(())
    for m in levels:
        term = np.multiply.outer(term, generator.standard_normal(m - 1))
    term *= np.sqrt(noncentrality) / np.linalg.norm(term.ravel())
    found = term + generator.standard_normal((DRAWS, *term.shape))
    return (found.T / np.linalg.norm(found.reshape(DRAWS, -1), axis=1)).T


@pytest.mark.parametrize(("levels", "effect"), [((3, 4, 6), 25), ((3, 3, 4, 4), 22)])
def test_u(levels, effect):
    rest = arrays(levels, effect)
    for m in levels[:-1]:
        rest = rest.reshape(DRAWS, m - 1, -1)
        rest = np.linalg.eigh(rest @ rest.mT)[1][:, None, :, -1] @ rest
    rejected = (rest**2).sum(axis=(1, 2)) > tablegen.critical_value("u", levels=levels)
    assert_agrees(tablegen.distribution("u", levels=levels).power(effect), rejected, False)


@pytest.mark.parametrize("levels", [(3, 3, 4), (3, 3, 7)])
def test_w(levels):
    """With two contrasts of the first factor, the search is over one angle."""
    first, second = np.swapaxes(arrays(levels, 30), 0, 1)
    best = 0
    for angle in np.linspace(0, np.pi, 60, endpoint=False):
        top, bottom = np.swapaxes(np.cos(angle) * first + np.sin(angle) * second, 0, 1)
        a, b, c = np.vecdot(top, top), np.vecdot(top, bottom), np.vecdot(bottom, bottom)
        best = np.maximum(best, (a + c) / 2 + np.hypot((a - c) / 2, b))
    rejected = best > tablegen.critical_value("w", levels=levels)
    assert_agrees(tablegen.distribution("w", levels=levels).power(30), rejected, False)
