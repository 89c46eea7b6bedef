"""One test of exact size from several, by the least of their p-values (Westfall and Young 1993).

A member's adjusted p-value is the chance, under additivity, that any member's p-value is as small
as its own. For the five usual members of a complete two-way table, that distribution is the
family `min_p`. For any others, every statistic is ranked among the same simulated residuals.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from tablegen._checks import check_alpha
from tablegen._errors import TableError
from tablegen._query.internal import resolved_alphas
from tablegen.additivity._design.layout import Layout
from tablegen.additivity._fit.empty_cells import design_notes
from tablegen.additivity._fit.table import Data, NanPolicy, Table, as_table
from tablegen.additivity._methods import registry
from tablegen.additivity._methods.case import Case
from tablegen.additivity._methods.milliken_graybill import tukey_latin
from tablegen.additivity._methods.registry import NO_HIGHEST_INTERACTION, Prepared, Procedure
from tablegen.additivity._null import cost
from tablegen.additivity._null.conditional import Simulation, in_standard_order, warn_of_bound
from tablegen.additivity._null.draws import (
    joint_rank,
    pvalue_of_rank,
    ranks_from_top,
    rejecting_ranks,
)
from tablegen.additivity._null.tabulated import Null
from tablegen.additivity._result import SMALLEST_PVALUE, Result, Tables, decide

Tests = str | Iterable[str] | None

LATIN = "tukey_latin"
_MIN_P = {"tukey", "mandel", "mandel_columns", "johnson_graybill", "tusell"}


@dataclass(frozen=True, kw_only=True, eq=False)
class CombinedResult(Result):
    """The result of `combined`. It also has the attributes of `Result`.

    The statistic is the smallest of the tests' own p-values, so small values reject.
    `pvalue` is the smallest of the adjusted p-values.

    Attributes
    ----------
    adjusted : dict of str to float
        Each test's p-value, adjusted for having run the other tests too.
    unadjusted : dict of str to float
        Each test's own p-value.
    bounds : tuple of str
        The tests whose adjusted p-value is only an upper bound.
    skipped : dict of str to str
        The reason for each test that was left out.
    """

    adjusted: dict[str, float]
    unadjusted: dict[str, float]
    bounds: tuple[str, ...] = ()
    skipped: dict[str, str] = field(default_factory=dict)

    def _findings(self) -> Iterator[tuple[str, str]]:
        yield "Tests combined", ", ".join(self.adjusted)


class _PValues(NamedTuple):
    """One member's p-values."""

    own: float
    adjusted: float
    is_bound: bool


def member_names() -> tuple[str, ...]:
    """The names that `tests` and --tests take."""
    return (*registry.members(), LATIN)


def _describe(result: CombinedResult) -> Iterator[str]:
    if (count := len(result.adjusted)) > 1:
        yield f"This p-value is adjusted for running {count} tests."


def combined_options(case: Case, results: Iterable[str]) -> dict[str, Any]:
    """The report's arguments. Of the tests that --tests names, those with `results` take part."""
    named, tests = case.settings.tests, None
    if named is not None:
        tests = [key for key in results if key in (member_names() if "all" in named else named)]
        if not tests:
            raise ValueError("none of the tests that --tests names could be run")
    members = (
        {} if case.latin else choose_members(as_table(case.layout, nan_policy="omit"), tests)[0]
    )
    options = case.query_options("min_p" if members.keys() == _MIN_P else None)
    if members and _is_simulated(members):
        options |= case.redraw_options(*member_costs(members).values())
    return {"tests": tests, **options}


@Procedure(
    title="Combined test",
    null=NO_HIGHEST_INTERACTION,
    takes_empty_cells=True,
    describe=_describe,
    runs="always",
    unless="interaction_f",
    role="verdict",
    applies=lambda case: True,
)
def combined(
    y: Data,
    tests: Tests = None,
    *,
    alpha: float = 0.05,
    tables: Tables = None,
    draws: int | None = None,
    seed: int | None = None,
    nan_policy: NanPolicy = "raise",
) -> CombinedResult:
    """Run several tests of interaction, and combine them into one test of level `alpha`.

    Use this test for a table without replicates, when you expect no particular pattern. The
    null hypothesis is that the highest-order interaction is zero. The statistic is the
    smallest of the tests' p-values, and its own p-value allows for that choice.

    Parameters
    ----------
    y : array_like, DataFrame or Layout
        A table with one axis for each factor, or the Layout of a Latin square.
    tests : str or sequence of str, optional
        The names of the tests' functions, or "all". A name such as "mandel_columns" applies
        a test to the columns. The default is Tukey's test, Mandel's for rows and for
        columns, Johnson and Graybill's, and Tusell's. For three or more factors it is
        Tukey's test and Boik and Marasinghe's. With the default or "all", a test that does
        not apply to the table is left out.
    alpha : float, default 0.05
        The significance level.
    tables : str or path, optional
        A folder of tables to use, as for `tablegen.critical_value`.
    draws, seed : int, optional
        The number of draws and the seed of a new simulation. By default a stored table is
        used, if one covers the design.
    nan_policy : {"raise", "omit"}, default "raise"
        With "omit", NaN marks an empty cell, and the other cells are analysed.

    Returns
    -------
    CombinedResult
        The decision, and each test's p-value before and after adjustment.

    References
    ----------
    Westfall and Young (1993).

    Examples
    --------
    >>> from tablegen.additivity import combined, example
    >>> result = combined(example("davies"))
    >>> result.reject, result.pvalue < 0.01
    (True, True)
    >>> min(result.unadjusted, key=result.unadjusted.get)
    'tukey'
    """
    alpha, names = check_alpha(alpha), _names(tests)
    if _is_latin(y, names):
        test = tukey_latin(y, alpha=alpha)
        pvalues = _PValues(test.pvalue, test.pvalue, test.pvalue_is_bound)
        return _summarise({LATIN: pvalues}, alpha, alpha, 0)
    given = as_table(y, nan_policy=nan_policy)
    table = in_standard_order(given)[0]
    members, skipped = choose_members(table, names)
    if _is_simulated(members):
        draws, seed = Simulation(draws, seed).choose(table, member_costs(members), alpha)
        result = _from_simulation(table, members, alpha, tables, draws, seed)
    else:
        own = {name: member.pvalue(tables) for name, member in members.items() if member.pvalue}
        if members.keys() == _MIN_P:
            null = Null("min_p", {"levels": table.levels}, tables, draws, seed)
            result = _from_family(null, own, alpha)
        else:
            ((name, p),) = own.items()
            pvalues = _PValues(p, p, members[name].is_bound or p <= SMALLEST_PVALUE)
            result = _summarise({name: pvalues}, alpha, alpha, 0)
    if result.pvalue_is_bound and result.draws:
        warn_of_bound(result.pvalue, result.draws)
    return replace(result, skipped=skipped, notes=design_notes(given))


def _names(tests: Any) -> list[str] | str | None:
    if tests is None or (isinstance(tests, str) and tests == "all"):
        return tests
    names = list(tests) if isinstance(tests, Iterable) and not isinstance(tests, str) else [tests]
    known = member_names()
    for name in names or [names]:
        if not isinstance(name, str) or name not in known:
            raise ValueError(
                f'tests must be "all" or a list of names from {", ".join(known)}, not {name!r}'
            )
    return list(dict.fromkeys(names))


def _is_latin(y: Data, names: list[str] | str | None) -> bool:
    latin = isinstance(y, Layout) and y.treatments is not None
    if isinstance(names, list) and not latin and LATIN in names:
        raise ValueError(f"{LATIN} is for the Layout of a Latin square")
    if isinstance(names, list) and latin and names != [LATIN]:
        raise ValueError(f"this layout is a Latin square, whose only test is {LATIN}")
    return latin


def choose_members(
    table: Table, names: list[str] | str | None
) -> tuple[dict[str, Prepared], dict[str, str]]:
    """The members, and the reasons for those left out."""
    table.residuals  # noqa: B018 - if there is nothing to test, that is no one member's reason
    named, ways = isinstance(names, list), len(table.levels)
    if not isinstance(names, list):
        names = [
            name
            for name, member in registry.members().items()
            if (member.usual or names == "all") and registry.procedure_named(name).suits(ways)
        ]
    members: dict[str, Prepared] = {}
    skipped = {}
    for name in names:
        try:
            members[name] = prepare(name, table)
        except TableError:
            raise
        except ValueError as reason:
            if named:
                raise ValueError(f"{name} cannot be used on this table: {reason}") from None
            skipped[name] = str(reason)
    for name, lines in zip(("mandel", "mandel_columns"), table.levels, strict=False):
        if not named and lines == 2 and {name, "tukey"} <= members.keys():
            del members[name]
            skipped[name] = "with only two lines, it is the same as Tukey's test"
    if not members:
        name, why = next(iter(skipped.items()))
        raise ValueError(f"no test can be used on this table. For {name}, {why}")
    return members, skipped


def prepare(name: str, table: Table) -> Prepared:
    procedure, ways = registry.procedure_named(name), len(table.levels)
    if ways > procedure.factors[1]:
        raise ValueError(f"it is for a two-way table, and this one has {ways} factors")
    if not (table.is_complete or procedure.takes_empty_cells):
        raise ValueError("it needs a table with no empty cell")
    assert procedure.member is not None
    return procedure.member.prepare(table)


def member_costs(names: Iterable[str]) -> dict[str, cost.Cost]:
    members = registry.members()
    return {name: members[name].cost for name in names}


def _is_simulated(members: dict[str, Prepared]) -> bool:
    """Unless they are those of `min_p`, or one member with an exact test of its own."""
    is_alone = len(members) == 1 and all(member.pvalue for member in members.values())
    return not (is_alone or members.keys() == _MIN_P)


def _from_family(null: Null, own: dict[str, float], alpha: float) -> CombinedResult:
    """Adjust exact p-values by `min_p`, without leaving its quantiles.

    Below them Bonferroni's bound is nearly the answer, and above them it is 1 to three decimals.
    """
    critical = null.lookup(alpha)
    edge, _ = resolved = resolved_alphas(critical)
    lowest, highest = null.lookup(resolved).value
    pvalues = np.array(list(own.values()))
    adjusted = np.where(pvalues < lowest, np.minimum(len(own) * pvalues, edge), 1.0)
    inside = (pvalues >= lowest) & ((pvalues <= highest) | (critical.source != "table"))
    adjusted[inside] = null.pvalues(pvalues[inside]).value
    by_member = {
        name: _PValues(p, float(new), bool(p < lowest))
        for (name, p), new in zip(own.items(), adjusted, strict=True)
    }
    result = _summarise(by_member, float(critical.value), alpha, int(critical.draws))
    return replace(result, reject=bool(pvalues.min() < critical.value))


def _from_simulation(
    table: Table, members: dict[str, Prepared], alpha: float, tables: Tables, draws: int, seed: int
) -> CombinedResult:
    from tablegen.additivity._null import redraw

    statistics = [member.statistic for member in members.values()]
    observed = redraw.evaluate(table.observed_cells, statistics, table.residuals[table.observed])
    for place, member in enumerate(members.values()):
        if member.observed is not None:
            observed[place] = member.observed
    null = redraw.simulate(table.observed_cells, statistics, draws, seed)
    # The table is column 0, and a rank of 1 is the most extreme.
    ranks = np.array([*map(ranks_from_top, np.column_stack([observed, null]))])
    least, overall = ranks.min(axis=0), joint_rank(ranks)

    by_member = {}
    for (name, member), rank in zip(members.items(), ranks[:, 0].tolist(), strict=True):
        among_all = overall if rank == least[0] else int(np.count_nonzero(least <= rank))
        own, own_is_bound = pvalue_of_rank(rank, draws)
        adjusted, is_bound = pvalue_of_rank(among_all, draws)
        is_bound |= rank == 1
        if own_is_bound and member.pvalue:
            own = member.pvalue(tables)
            adjusted = min(adjusted, len(members) * own) if is_bound else adjusted
        by_member[name] = _PValues(own, adjusted, is_bound)
    critical = np.sort(least)[rejecting_ranks(draws, alpha)] / (draws + 1)
    return _summarise(by_member, float(critical), alpha, draws)


def _summarise(
    by_member: dict[str, _PValues], critical: float, alpha: float, draws: int
) -> CombinedResult:
    least = min(pvalues.own for pvalues in by_member.values())
    _, p, is_bound = min(by_member.values(), key=lambda pvalues: pvalues.adjusted)
    return CombinedResult(
        **decide(least, p, critical, alpha, reject=p <= alpha, is_bound=is_bound, draws=draws),
        adjusted={name: pvalues.adjusted for name, pvalues in by_member.items()},
        unadjusted={name: pvalues.own for name, pvalues in by_member.items()},
        bounds=tuple(name for name, pvalues in by_member.items() if pvalues.is_bound),
    )
