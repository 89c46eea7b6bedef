"""One record for each test, which `combined` and the report both read.

`@Procedure(...)` above a test's function is its record. `additivity/__init__.py` imports them all.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import partial, wraps
from typing import Any, Literal, TypeVar, cast

from tablegen.additivity._fit.trial import means_to_test
from tablegen.additivity._methods.case import Case
from tablegen.additivity._null.cost import Cost, turned
from tablegen.additivity._null.statistics import Statistic
from tablegen.additivity._result import Tables, named

Test = TypeVar("Test", bound=Callable[..., Any])

NO_HIGHEST_INTERACTION = "no interaction (of the highest order)"

# The order of the report. A test that is not named here follows these.
_ORDER = """factorial_effects interaction_f interaction_unpooled interaction_corrected
    interaction_huynh interaction_weighted mauchly tukey_latin tukey mandel johnson_graybill lbi
    tusell modified_tukey franck kksa piepho malik kkm stepwise root_test main_effects
    separate_variances boik_marasinghe multiway_lrt al_shiha_yang""".split()  # noqa: SIM905
# The first of these with a result gives the verdict on the highest interaction.
VERDICTS = (
    "interaction_huynh",
    "interaction_corrected",
    "interaction_weighted",
    "interaction_unpooled",
    "interaction_f",
    "combined",
)


@dataclass(frozen=True)
class Prepared:
    """A member on one table."""

    statistic: Statistic  # large values reject
    pvalue: Callable[[Tables], float] | None = None  # the test's own, if that is exact
    observed: float | None = None  # for data whose ties the simulation's arithmetic cannot settle
    is_bound: bool = False  # the statistic is past its own precision, so `pvalue` is a bound


@dataclass(frozen=True)
class Member:
    """How a test joins `combined`, and so --tests."""

    prepare: Callable[..., Prepared]  # of a Table. A ValueError says why it cannot be judged.
    cost: Cost  # of one draw of its statistic
    usual: bool = False  # whether it joins when no tests are named


@dataclass(frozen=True, kw_only=True)
class Procedure:
    """A test. Its functions of a Case are given the one that `data` picks."""

    name: str = ""  # that of its function, and its key in JSON
    test: Callable[..., Any] = NotImplemented
    factors: tuple[int, float] = (2, 2)  # the fewest and the most
    takes_empty_cells: bool = False
    # If 0, the test is of the rows, and a twin named "..._columns" is of the columns. Then `test`
    # and `member.prepare` take an axis, and {} in `title` and `pattern` stands for its factor.
    axis: int | None = None
    family: str | None = None  # a simulated one, whose draws the report limits
    member: Member | None = None

    title: str
    null: str = "no interaction"  # its null hypothesis, in which {result.x} stands for a field
    multiway_title: str = ""  # its other name, for three or more factors
    rejects_when_small: bool = False
    pattern: str = ""  # what a rejection points to, as in "The evidence is strongest for ..."
    # What the report says of a result. A line that begins with a space stands alone.
    describe: Callable[[Any], Iterable[str]] = lambda result: ()

    # "usual": unless --tests names others. "named": only if it names this. "always": either way.
    runs: Literal["usual", "named", "always"] = "usual"
    unless: str = ""  # the test whose result makes this one needless, if --tests is not given
    # "verdict": it may lead the report, in the order of VERDICTS. "evidence": a row in the table
    # of tests. "caveat": it qualifies the verdict. "follow-up": it asks another question.
    role: Literal["verdict", "evidence", "caveat", "follow-up"] = "evidence"
    view: Callable[[Case], Case] | None = None  # without one, it is a test of the means
    applies: Callable[[Case], bool] | None = None  # where the number of factors does not tell
    options: Callable[[Case], dict[str, Any]] = lambda case: {}  # further arguments of `test`

    def __call__(self, test: Test) -> Test:
        """Register the decorated function as the test, and have it name its results."""
        procedure = replace(self, name=test.__name__, test=test)
        twins = [] if self.axis is None else [_along(procedure, axis) for axis in (0, 1)]
        for one in twins or [procedure]:
            _REGISTERED[one.name] = one

        @wraps(test)
        def run(*args: Any, **kwargs: Any) -> Any:
            if self.view is None:
                args = tuple(map(means_to_test, args))
                kwargs = {name: means_to_test(value) for name, value in kwargs.items()}
            result = test(*args, **kwargs)
            factor = "" if self.axis is None else ("row", "column")[result.axis]
            return named(result, self.title.format(factor), self.null.format(result=result))

        return cast(Test, run)

    def data(self, case: Case) -> Case:
        return self.view(case) if self.view else case.block_adjusted_means

    def suits(self, factors: int) -> bool:
        return self.factors[0] <= factors <= self.factors[1]


# For a test that uses the plots and their strata, whatever --tests names.
DesignProcedure = partial(
    Procedure,
    takes_empty_cells=True,
    runs="always",
    role="verdict",
    view=lambda case: case.of_design,
)

_REGISTERED: dict[str, Procedure] = {}


def procedures() -> dict[str, Procedure]:
    """Every test by name, in the report's order. `combined` is last, since it sums up the rest."""

    def place(procedure: Procedure) -> tuple[bool, int]:
        name = procedure.test.__name__
        return name == "combined", _ORDER.index(name) if name in _ORDER else len(_ORDER)

    return {procedure.name: procedure for procedure in sorted(_REGISTERED.values(), key=place)}


def procedure_named(name: str) -> Procedure:
    return _REGISTERED[name]


def members() -> dict[str, Member]:
    """The tests that `combined` can join: the usual ones, and then the multiway ones, first."""
    found = [(each, each.member) for each in procedures().values() if each.member]
    found.sort(key=lambda pair: 0 if pair[1].usual else 1 if pair[0].factors[0] > 2 else 2)
    return {procedure.name: member for procedure, member in found}


def _along(procedure: Procedure, axis: int) -> Procedure:
    member = procedure.member
    if member:
        cost = turned(member.cost) if axis else member.cost
        member = replace(member, prepare=partial(member.prepare, axis=axis), cost=cost)
    name = f"{procedure.name}_columns" if axis else procedure.name
    return replace(procedure, name=name, axis=axis, member=member)
