"""The residuals of repeated measures, as a row of contrasts for each subject.

The F test of a term that varies within subjects is exact if its p orthonormal contrasts have
independent errors of one variance, which is called sphericity. Their residuals are then a Wishart
sample on the q degrees of freedom of the error between subjects.

The groups of subjects may also differ in their covariance matrices S_g. Let the term's sum of
squares be tr(M'HM), where row g of M is group g's mean contrasts times the root of its size. With
no effect, its mean is E = sum H_gg tr(S_g) and its variance 2 sum H_gh^2 tr(S_g S_h). Huynh's
(1978) general approximation takes it as the multiple of a chi-square with these two moments, and
divides it by the estimate of E. That estimate gets Satterthwaite's degrees of freedom.
"""

import math
from dataclasses import dataclass

import numpy as np

from tablegen._arrays import Floats
from tablegen.additivity._design.vocabulary import Hint, hint
from tablegen.additivity._fit.anova_terms import Term, factorial_terms
from tablegen.additivity._fit.groupings import Codes, coincide, group_means, intersect
from tablegen.additivity._fit.least_squares import Classification
from tablegen.additivity._fit.strata import Line, varying_within
from tablegen.additivity._fit.trial import Trial


@dataclass(frozen=True, eq=False)
class ContrastErrors:
    subjects: str  # the stratum's name
    within: Term  # the term's factors that vary within subjects
    p: int
    q: int
    roots: Floats  # the min(p, q) roots of the residuals' sums of squares and products
    residuals: Floats  # a row for each subject, along the principal axes
    design: Classification  # of the subjects
    grouping: Term  # the factors that divide them into groups
    between: Term  # the term's own factors among those

    @property
    def epsilon(self) -> float:
        """Greenhouse and Geisser's (1959) factor for both degrees of freedom."""
        return min(1.0, float(self.roots.sum() ** 2 / (self.p * self.roots @ self.roots)))

    @property
    def groups(self) -> Codes:
        return np.unique(self.design.codes(self.grouping), return_inverse=True)[1]

    def group_variances(self) -> tuple[Codes, Floats]:
        """Each group's degrees of freedom and tr(S_g). A group of one subject has 0 for both."""
        df = np.bincount(self.groups) - 1
        return df, np.bincount(self.groups, (self.residuals**2).sum(axis=1)) / np.maximum(df, 1)

    def general_approximation(self) -> tuple[float, tuple[float, float]]:
        """A divisor for the usual F ratio, and the degrees of freedom of the result."""
        groups, (df, traces) = self.groups, self.group_variances()
        members = (groups[:, None] == np.arange(len(df))) / np.sqrt(df + 1)
        every = factorial_terms(len(self.grouping), len(self.grouping))
        terms = [tuple(self.grouping[i] for i in term) for term in every]
        others = [term for term in terms if not set(self.between) <= set(term)]
        before = self.design.model(others).residuals(members) if self.between else members
        gain = before - self.design.model([*others, self.between]).residuals(members)
        hypothesis = gain.T @ gain

        # A group of one subject is given the matrix of the noisiest group.
        source = np.where(df > 0, np.arange(len(df)), traces.argmax())
        own = (self.residuals[groups == group] for group in source)
        matrices = np.array([(rows.T @ rows).ravel() for rows in own]) / df[source, None]
        products = matrices @ matrices.T
        weights = np.bincount(source, hypothesis.diagonal(), len(df))
        mean = weights @ traces
        top = mean**2 / (hypothesis**2 * products).sum()
        bottom = mean**2 / (weights**2 * products.diagonal() / np.maximum(df, 1)).sum()
        pooled = hypothesis.trace() * self.roots.sum() / self.q
        return float(mean / pooled), (float(top), float(bottom))


def contrast_errors(trial: Trial, line: Line) -> ContrastErrors | None:
    """None unless the line's error is the interaction of subjects with two or more contrasts."""
    assert line.term is not None
    codes = trial.design.codes
    units = np.arange(trial.plots.centred.size) if line.stratum is None else codes(line.stratum)
    for subjects in reversed(trial.strata):
        varying = varying_within(trial, subjects)
        within = tuple(axis for axis in line.term if axis in varying)
        # Genotypes are randomised within their blocks, which justifies the usual test.
        if not within or any(hint(trial.layout.factors[a]) is Hint.GENOTYPE for a in within):
            continue
        faces = [(*subjects, *(a for a in within if a != left_out)) for left_out in within]
        if coincide(units, codes((*subjects, *within))) and all(
            any(coincide(codes(face), codes(stratum)) for stratum in trial.strata) for face in faces
        ):
            return _residual_roots(trial, subjects, varying, line.term)
    return None


def _residual_roots(
    trial: Trial, subjects: Term, varying: Term, term: Term
) -> ContrastErrors | None:
    """Only subjects with every level take part."""
    from scipy import linalg

    within = tuple(axis for axis in term if axis in varying)
    design, shape = trial.design, [trial.layout.values.shape[axis] for axis in varying]
    groups, p = design.codes(subjects), math.prod(trial.layout.values.shape[a] - 1 for a in within)
    visits = np.ravel_multi_index(tuple(design.levels[list(varying)]), shape)
    measures = intersect(groups, visits)
    first = np.unique(measures, return_index=True)[1]  # by subject, and then by visit
    is_whole = np.bincount(groups[first])[groups[first]] == math.prod(shape)
    if p < 2 or not is_whole.any():
        return None
    profiles = group_means(measures, trial.plots.centred)[is_whole].reshape(-1, *shape)
    for axis, side in zip(varying, shape, strict=True):
        weights = linalg.helmert(side) if axis in within else np.full((1, side), side**-0.5)
        profiles = np.tensordot(profiles, weights, axes=(1, 1))
    # One observation stands for each subject. Blocks x contrasts is part of the error.
    design = Classification(design.levels[:, first[is_whole][:: math.prod(shape)]])
    grouping = tuple(axis for axis in trial.cells if axis not in varying)
    model = design.model([grouping])
    q = len(profiles) - model.rank
    if q < 2:
        return None
    axes, singular, _ = np.linalg.svd(model.residuals(profiles.reshape(-1, p)), full_matrices=False)
    if singular[0] <= trial.plots.noise:
        return None
    roots, between = singular[: min(p, q)] ** 2, tuple(axis for axis in term if axis in grouping)
    name = trial.name(subjects)
    return ContrastErrors(name, within, p, q, roots, axes * singular, design, grouping, between)
