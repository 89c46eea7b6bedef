"""The analysis of variance of a design with strata.

A stratum groups observations that share an error. A treatment term belongs to the lowest stratum in
which it can be estimated, and is tested against what the treatments leave of that stratum. Every
sum of squares is the fall in the residual one, after all terms that do not contain the source
(type II) and all strata that do not lie within its own. In a balanced design that is the usual
table. With lost plots the lowest stratum's tests are still exact, and the others approximate.
"""

from dataclasses import dataclass, replace
from itertools import combinations

from tablegen._arrays import length
from tablegen._text import listed, quote
from tablegen.additivity._design.layout import Layout, Stratum
from tablegen.additivity._fit.anova_terms import SumOfSquares, Term, factorial_terms, term_name
from tablegen.additivity._fit.groupings import finest, lies_within
from tablegen.additivity._fit.trial import Trial
from tablegen.additivity._result import f_decision

# Blocks x treatment is kept out of the error if it exceeds the rest at this level. At 0.05 the
# choice itself raises the size of the interaction's test to about 0.06.
_UNPOOLING_LEVEL = 0.01
# Each subset of the treatments is a possible whole plot, so more would be slow to try.
_MOST_CROSSED = 4


@dataclass(frozen=True)
class Line:
    """A source of variation, and the one that it is tested against, if any."""

    source: SumOfSquares
    against: SumOfSquares | None
    term: Term | None = None  # None for a stratum
    stratum: Term | None = None  # that of `against`. None is the error within all strata.
    approximate: bool = False

    @property
    def is_hidden(self) -> bool:
        """Whether it is a treatment term that no one stratum holds."""
        return self.term is not None and self.against is None and self.stratum is None


def partition(trial: Trial) -> tuple[list[Line], SumOfSquares]:
    """The lines, from the coarsest stratum down, and the error within all strata."""
    fits, strata, ways = trial.fits, trial.strata, len(trial.cells)
    terms = factorial_terms(ways, ways)
    if trial.is_unreplicated:
        terms.pop()  # the highest interaction serves as its stratum's error
    df, residuals = fits.residuals([*terms, *strata])
    if df == 0:
        raise ValueError("the effects fit every observation, which leaves no error")
    if trial.is_unreplicated:
        trial.plots.check_residuals(residuals, "the model's effects")
    else:
        trial.error()
    errors: dict[Term | None, SumOfSquares] = {None: ("error", df, length(residuals) ** 2)}
    for stratum in strata:
        errors[stratum] = trial.name(stratum), *fits.gain(stratum, terms + _beside(trial, stratum))

    def line(source: SumOfSquares, home: Term | None, term: Term | None = None) -> Line:
        approximate = home is not None and not trial.is_balanced
        return Line(source, errors[home] if errors[home][1] else None, term, home, approximate)

    lines: dict[Term | None, list[Line]] = {home: [] for home in [*strata, None]}
    hidden = []
    for term in terms:
        name = term_name(trial.layout.factors, term)
        for home in [None, *reversed(strata)]:
            df, squares = fits.gain(term, terms + _beside(trial, home))
            if df:
                lines[home].append(line((name, df, squares), home, term))
                break
        else:  # it has no degrees of freedom, or is confounded with two strata that cross
            hidden.append(Line((name, *fits.gain(term, terms)), None, term))
    for stratum in strata:
        below = _next_below(trial, stratum)
        own = line(errors[stratum], below[0] if below else None)
        lines[stratum].append(own if len(below) < 2 else replace(own, against=None))
    ordered = [*hidden, *(line for group in lines.values() for line in group)]
    return [line for line in ordered if line.source[1]], errors[None]


def check_stated(trial: Trial) -> None:
    """Refuse strata that the user stated, if they leave a treatment with no error."""
    plots = trial.layout._plots
    if not trial.is_stated or not (plots and plots.strata):  # a lone one may be an axis
        return
    stated = [quote(stratum.name) for stratum in plots.strata]
    if not trial.strata:
        raise ValueError(
            f"The stratum {stated[0]} has one observation in each group, so it leaves no error "
            "within its groups. Name the columns that group several observations."
        )
    terms = factorial_terms(len(trial.cells), len(trial.cells))
    if not trial.fits.residuals([*terms[:-1], *trial.strata])[0]:
        raise ValueError(
            f"The treatments and the strata {listed(stated)} fit every observation, which leaves "
            "no error. Give fewer strata."
        )
    lines = partition(trial)[0]
    have_errors = {line.source[0] for line in lines if line.term is None}
    for line in lines:
        if line.term is None or line.against is not None:
            continue
        source = quote(line.source[0])
        if line.stratum is None:
            if have_errors == set(trial.strata_names):
                continue  # as for sites with a Latin square each: the other terms have their tests
            raise ValueError(
                f"The strata {listed(stated)} hide the treatment {source}: more than one of them "
                "is confounded with it, so it has no error of its own."
            )
        raise ValueError(
            f"The stratum {quote(trial.name(line.stratum))} hides the treatment {source}: its "
            "groups differ only as the treatments do, which leaves no error to test it against. "
            "A stratum needs several groups for each level, as block:variety has for variety."
        )


def varying_within(trial: Trial, stratum: Term) -> Term:
    """The factors that are not constant within the stratum's groups."""
    groups = trial.design.codes(stratum)
    return tuple(a for a in trial.cells if not lies_within(groups, trial.design.levels[a]))


def possible_splits(trial: Trial) -> list[Term]:
    """The sets of factors that may have had whole plots, where blocks cross the treatments.

    A file cannot show that. Each set is given with its blocks, as a term of `trial.design`.
    """
    if trial.is_stated or not trial.strata or trial.is_unreplicated:
        return []
    plots = trial.of_interaction  # samples say nothing of how their plots were laid out
    if not plots.strata or plots.strata_names != trial.strata_names[: len(plots.strata)]:
        return []
    blocks, codes = plots.strata[-1], plots.design.codes
    crossed = varying_within(plots, blocks)
    if len(finest(map(codes, plots.strata))) > 1 or len(crossed) > _MOST_CROSSED:
        return []
    splits = [(*blocks, *axes) for n in range(1, len(crossed)) for axes in combinations(crossed, n)]
    return [split for split in splits if codes(split).max() + 1 < plots.plots.centred.size]


def split_evidence(trial: Trial) -> dict[Term, float]:
    """Each possible split's p-value: of blocks x its factors, against what no split explains."""
    if not (splits := possible_splits(trial)):
        return {}
    trial = trial.of_interaction
    terms = [trial.cells, *trial.strata]
    error_df, residuals = trial.fits.residuals([*terms, *splits])
    evidence = dict.fromkeys(splits, 1.0)
    for split in splits if error_df and length(residuals) > trial.plots.noise else ():
        df, squares = trial.fits.gain(split, [*terms, *splits])
        if df:
            ratio = (squares / df) / (length(residuals) ** 2 / error_df)
            evidence[split] = f_decision(ratio, (df, error_df), _UNPOOLING_LEVEL)["pvalue"]
    return evidence


def evident_splits(evidence: dict[Term, float]) -> list[Term]:
    return [split for split, pvalue in evidence.items() if pvalue < _UNPOOLING_LEVEL]


def with_splits(trial: Trial, splits: list[Term]) -> Layout:
    """The trial's layout, with a further stratum for each split."""
    plots = trial.layout._plots
    assert plots is not None
    added = [Stratum(":".join(split_names(trial, s)), trial.design.codes(s)) for s in splits]
    return replace(trial.layout, _plots=replace(plots, strata=(*plots.strata, *added)), _runs=None)


def split_names(trial: Trial, split: Term) -> list[str]:
    return [trial.name(split[:1]), *(trial.layout.factors[axis] for axis in split[1:])]


def _beside(trial: Trial, stratum: Term | None) -> list[Term]:
    """The strata that are removed before this one's sources: all that do not lie within it."""
    if stratum is None:
        return trial.strata
    codes = trial.design.codes
    return [other for other in trial.strata if not lies_within(codes(other), codes(stratum))]


def _next_below(trial: Trial, stratum: Term) -> list[Term]:
    """The strata that lie within this one, with no other in between."""
    inside = [s for s in trial.strata if s != stratum and s not in _beside(trial, stratum)]
    return [s for s in inside if all(s == o or s in _beside(trial, o) for o in inside)]
