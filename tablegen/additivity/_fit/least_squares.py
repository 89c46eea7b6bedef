"""Least squares for models made of factors, with no dense matrix of observations by parameters.

Each term of a model is a set of orthonormal columns, such as a factor's scaled indicators. The
widest term, Q, is absorbed: its projection is QQ'. With X for the others and H = Q'X, what is left
of the normal equations is G = X'X - H'H. A pivoted Cholesky factorisation of each connected block
of G gives its rank and a `root` R, such that RR' is a generalised inverse. Aliased terms and
disconnected designs therefore need no care from the caller.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any

import numpy as np

from tablegen._arrays import Floats
from tablegen.additivity._fit.groupings import Codes, are_orthogonal, finest, intersect

Matrix = Any  # a NumPy array or a SciPy sparse array

# Up to this many entries a dense matrix is quicker than a sparse one's bookkeeping.
_DENSE_ENTRIES = 30_000
# The columns have unit length, so rounding leaves pivots near 1e-15, while the weakest link that a
# design of n observations can have gives about 1 / n^2.
_LEAST_PIVOT = 1e-10
# A block of G this wide takes 800 MB.
_MOST_PARAMETERS = 10_000
# The models of a design this small take little memory, and are kept.
_FEW_OBSERVATIONS = 300


@dataclass(frozen=True, eq=False)
class Columns:
    """A matrix whose row i has `weights[:, i]` in the columns `index[:, i]`, and zeros."""

    index: Codes
    weights: Floats
    width: int

    def matrix(self, dense: bool) -> Matrix:
        entries, rows = self.index.shape
        if dense:
            matrix = np.zeros((rows, self.width))
            matrix[np.arange(rows), self.index] = self.weights
            return matrix
        from scipy import sparse

        parts = self.weights.T.ravel(), self.index.T.ravel(), entries * np.arange(rows + 1)
        return sparse.csr_array(parts, shape=(rows, self.width))


def indicators(codes: Codes) -> Columns:
    """A factor's term. A level that never occurs has a column of zeros."""
    counts = np.bincount(codes)
    return Columns(codes[None], 1 / np.sqrt(counts[codes])[None], len(counts))


def side_by_side(terms: Sequence[Columns], rows: int) -> Columns:
    index, weights, width = [np.empty((0, rows), np.intp)], [np.empty((0, rows))], 0
    for term in terms:
        index.append(term.index + width)
        weights.append(term.weights)
        width += term.width
    return Columns(np.concatenate(index), np.concatenate(weights), width)


class LinearModel:
    """The span of some terms. `absorb` names the term to take as Q, in place of the widest."""

    def __init__(self, terms: Sequence[Columns], absorb: int | None = None) -> None:
        self.terms = terms
        self._absorb = int(np.argmax([t.width for t in terms])) if absorb is None else absorb
        self.absorbed = terms[self._absorb]
        rows = self.absorbed.index.shape[1]
        self.others = side_by_side([t for i, t in enumerate(terms) if i != self._absorb], rows)
        dense = rows * (self.absorbed.width + self.others.width) <= _DENSE_ENTRIES
        self._q, self._x = self.absorbed.matrix(dense), self.others.matrix(dense)
        self.overlap = self._q.T @ self._x
        self.root = _root(self._x.T @ self._x - self.overlap.T @ self.overlap)
        used = np.bincount(self.absorbed.index[self.absorbed.weights != 0])
        self.rank = int(np.count_nonzero(used)) + int(self.root.shape[1])

    def residuals(self, values: Floats) -> Floats:
        """Of a vector, or of each column. A second sweep removes the rounding of the first."""
        for _ in range(2):
            own, rest = self._solve(values)
            values = values - self._q @ own - self._x @ rest
        return values

    def coefficients(self, values: Floats, term: int) -> Floats:
        """One term's part of a least-squares solution."""
        own, rest = self._solve(values)
        more = self._solve(values - self._q @ own - self._x @ rest)
        return self._of_term(term, own + more[0], rest + more[1])

    def part(self, values: Floats, term: int) -> Floats:
        """What one term adds to each fitted value, in that same solution."""
        columns = self.terms[term]
        return (columns.weights * self.coefficients(values, term)[columns.index]).sum(axis=0)

    def covariance(self, term: int, part: slice = slice(None)) -> tuple[float, Floats]:
        """(c, F) such that a term's coefficients have covariance sigma^2 (c I + FF').

        That holds for the combinations that can be estimated. `part` takes some columns of F.
        """
        root = self.root[:, part]
        root = root if isinstance(root, np.ndarray) else root.toarray()
        return float(term == self._absorb), self._of_term(term, -(self.overlap @ root), root)

    def ambiguity(self, term: int) -> Floats:
        """A term's part of a change of coefficients that leaves every fitted value as it is.

        The change is generic: a combination can be estimated just when it is zero for this one.
        """
        rest = np.random.default_rng(0).standard_normal(self.others.width)
        for _ in range(2):
            rest = rest - self._solve(self._x @ rest)[1]
        return self._of_term(term, -(self.overlap @ rest), rest)

    def _solve(self, values: Floats) -> tuple[Floats, Floats]:
        own = self._q.T @ values
        rest = self.root @ (self.root.T @ (self._x.T @ values - self.overlap.T @ own))
        return own - self.overlap @ rest, rest

    def _of_term(self, term: int, own: Floats, rest: Floats) -> Floats:
        if term == self._absorb:
            return own
        start = sum(t.width for i, t in enumerate(self.terms[:term]) if i != self._absorb)
        return rest[start : start + self.terms[term].width]


@dataclass(frozen=True, eq=False)
class Classification:
    """Observations classified by factors: `levels` has a row for each factor.

    A term is a tuple of factors, and stands for all their combinations. The empty one is the mean.
    """

    levels: Codes
    _codes: dict[tuple[int, ...], Codes] = field(default_factory=dict)
    _models: dict[frozenset[tuple[int, ...]], LinearModel] = field(default_factory=dict)
    _orthogonal: dict[frozenset[tuple[int, ...]], bool] = field(default_factory=dict)

    def codes(self, term: tuple[int, ...]) -> Codes:
        """The number of each observation's combination. One factor keeps its own numbers."""
        if term not in self._codes:
            codes = self.levels[term[-1]] if term else np.zeros(self.levels.shape[1], np.intp)
            if len(term) > 1:
                codes = intersect(self.codes(term[:-1]), codes)
            self._codes[term] = codes
        return self._codes[term]

    def model(self, terms: Iterable[tuple[int, ...]]) -> LinearModel:
        """The model of these terms and the mean, without those that another implies."""
        if (model := self._models.get(key := frozenset(terms))) is None:
            model = LinearModel([indicators(codes) for codes in self.groupings(key)])
            if self.levels.shape[1] <= _FEW_OBSERVATIONS:
                self._models[key] = model
        return model

    def groupings(self, terms: Iterable[tuple[int, ...]]) -> list[Codes]:
        ordered = sorted({(), *terms}, key=lambda term: (-len(term), term))
        return finest(map(self.codes, ordered))

    def is_orthogonal(self, terms: Iterable[tuple[int, ...]]) -> bool:
        if (key := frozenset(terms)) not in self._orthogonal:
            self._orthogonal[key] = are_orthogonal([*map(self.codes, key)])
        return self._orthogonal[key]


def classify(levels: Codes) -> Classification:
    """The same object for the same design, so that several responses share its models."""
    return _classify(levels.astype(np.intp).tobytes(), len(levels))


@lru_cache(maxsize=4)
def _classify(levels: bytes, factors: int) -> Classification:
    return Classification(np.frombuffer(levels, np.intp).reshape(factors, -1))


def _root(gram: Matrix) -> Matrix:
    if isinstance(gram, np.ndarray):
        return _dense_root(gram)
    from scipy import sparse
    from scipy.sparse import csgraph

    if not gram.shape[0]:
        return np.empty((0, 0))
    count, blocks = csgraph.connected_components(gram, directed=False)
    sizes = np.bincount(blocks)
    if sizes.max() > _MOST_PARAMETERS:
        raise ValueError(
            f"this design links {sizes.max():,} effects besides those of its largest term, and "
            f"least squares here takes at most {_MOST_PARAMETERS:,}"
        )
    if count == 1:
        return _dense_root(gram.toarray(order="F"))
    order, ends = np.argsort(blocks, kind="stable"), np.cumsum(sizes)
    gram = sparse.csr_array(gram)[order][:, order]
    spans = map(slice, ends - sizes, ends)
    roots = [_dense_root(gram[span, span].toarray(order="F")) for span in spans]
    if 2 * sizes.max() < len(order):
        return sparse.csr_array(sparse.block_diag(roots))[np.argsort(order)]
    root, column = np.zeros((len(order), sum(part.shape[1] for part in roots))), 0
    for rows, part in zip(np.split(order, ends[:-1]), roots, strict=True):
        root[rows, column : column + part.shape[1]] = part
        column += part.shape[1]
    return root


def _dense_root(gram: Floats) -> Floats:
    from scipy.linalg import lapack

    # LAPACK does not hold the first pivot to the tolerance.
    if gram.diagonal().max(initial=0.0) <= _LEAST_PIVOT:
        return np.empty((len(gram), 0))
    factor, pivots, rank, _ = lapack.dpstrf(gram, tol=_LEAST_PIVOT, overwrite_a=True)
    factor[rank:], factor[:, rank:] = 0.0, 0.0
    factor[range(rank, len(gram)), range(rank, len(gram))] = 1.0
    inverse = lapack.dtrtri(factor, overwrite_c=True)[0][:, :rank]
    for column in range(rank):
        inverse[column + 1 :, column] = 0.0  # LAPACK leaves the input in the other triangle
    return inverse[np.argsort(pivots)]
