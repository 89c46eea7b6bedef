"""The report as plain text."""

import math
import textwrap
from collections.abc import Iterator, Sequence
from decimal import ROUND_CEILING, Context

from tablegen._labels import printable
from tablegen._report.plan import Report
from tablegen.additivity._al_shiha_yang import AlShihaYangResult
from tablegen.additivity._products import BoikMarasingheResult, JohnsonGraybillResult
from tablegen.additivity._result import Result
from tablegen.additivity._roots import MainEffectsResult, RootTestResult
from tablegen.additivity._stepwise import StepwiseResult
from tablegen.additivity._tukey import MandelResult, TukeyResult
from tablegen.additivity._variances import VariancesResult

_WIDTH = 88
_TITLES = {
    "tukey": "Tukey",
    "tukey_latin": "Tukey, Latin square",
    "johnson_graybill": "Johnson-Graybill",
    "lbi": "Locally best invariant",
    "tusell": "Tusell (small rejects)",
    "stepwise": "Stepwise",
    "root_test": "Krishnaiah-Yochmowitz",
    "main_effects": "Main effects",
    "separate_variances": "Johnson, unequal counts",
    "boik_marasinghe": "Boik-Marasinghe u",
    "multiway_lrt": "Likelihood ratio w",
    "al_shiha_yang": "Al-Shiha-Yang",
}
# These ask other questions than "is there interaction?", so they have no row in the table.
_FOLLOW_UPS = ("stepwise", "main_effects")


def as_text(report: Report, source: str) -> str:
    blocks = [_reading(report, source), _verdicts(report), _details(report), _reasons(report)]
    return "\n\n".join(filter(None, ("\n".join(map(printable, block)) for block in blocks)))


def _reading(report: Report, source: str) -> Iterator[str]:
    layout = report.layout
    labels = list(layout.labels)
    kind = "table"
    if layout.treatments is not None:
        kind = "Latin square"
        labels.append(tuple(sorted(set(layout.treatments.ravel().tolist()))))
    yield f"Read {source} as a {' x '.join(map(str, layout.values.shape))} {kind}."
    yield f"  Response: {layout.response}"
    for factor, levels in zip(layout.factors, labels, strict=True):
        shown = ", ".join(printable(level, 24) for level in _some(levels))
        yield f"  Factor {factor}, {len(levels)} levels: {shown}"
    for note in layout.notes:
        yield from _wrapped(note, "  ")


def _verdicts(report: Report) -> Iterator[str]:
    tests = {name: result for name, result in report.tests.items() if name not in _FOLLOW_UPS}
    if not tests:
        yield "No test can be made."
        return
    ways, alpha = report.layout.values.ndim, report.settings.alpha
    subject = "additivity" if ways == 2 else f"the {ways}-factor interaction"
    rows = [(f"Tests of {subject}", "Statistic", "Critical", "p-value", f"Verdict at {alpha:g}")]
    for name, result in tests.items():
        verdict = "interaction" if result.reject else "none detected"
        numbers = _number(result.statistic), _number(result.critical_value), _pvalue(result)
        rows.append((_title(report, name), *numbers, verdict))
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for title, *cells, verdict in rows:
        aligned = (cell.rjust(width) for cell, width in zip(cells, widths[1:], strict=False))
        yield "  ".join([title.ljust(widths[0]), *aligned, verdict])
    yield ""
    found = sum(result.reject for result in tests.values())
    if not found:
        summary = "No interaction is detected, which does not show that there is none."
    elif len(tests) == 1:
        summary = "Additivity is rejected."
    else:
        summary = f"Interaction is found by {found} of the {len(tests)} tests."
    if len(tests) > 1:
        summary += (
            " The tests are several looks at the same data, each for its own pattern, and the "
            "level holds only for one chosen beforehand."
        )
    for sentence in [summary, *report.notes]:
        yield from _wrapped(sentence)


def _details(report: Report) -> Iterator[str]:
    for name, result in report.tests.items():
        if sentences := " ".join(_estimates(result)):
            yield from _wrapped(f"{_title(report, name)}: {sentences}", hanging="  ")
        if isinstance(result, AlShihaYangResult):
            real = [step for step in result.steps if step.reject]
            yield from _some([f"  {step.estimate:>#10.4g}  {step.name}" for step in real], 20)
    simulated: dict[int, list[str]] = {}
    for name, result in report.tests.items():
        if result.draws:
            simulated.setdefault(result.draws, []).append(_title(report, name).split(" (")[0])
    for draws, titles in simulated.items():
        yield from _wrapped(f"Simulated with {draws:,} draws: {', '.join(titles)}.", hanging="  ")


def _reasons(report: Report) -> Iterator[str]:
    grouped: dict[str, list[str]] = {}
    for name, reason in report.not_applicable.items():
        grouped.setdefault(reason, []).append(_title(report, name).split(" (")[0])
    if grouped:
        yield "Not run"
    for reason, titles in grouped.items():
        yield from _wrapped(f"{'; '.join(titles)}: {reason.rstrip('.')}.", "  ", "    ")


def _estimates(result: Result) -> Iterator[str]:
    if isinstance(result, TukeyResult):
        yield f"lambda = {_number(result.lambda_)}; F has 1 and {result.df[1]} df."
    elif isinstance(result, MandelResult) and result.reject:
        yield f"slopes from {result.slopes.min():.3g} to {result.slopes.max():.3g}."
        if result.concurrence and result.non_concurrence:
            yield f"Concurrence {_p(result.concurrence)};"
            yield f"non-concurrence {_p(result.non_concurrence)}."
    elif isinstance(result, JohnsonGraybillResult | BoikMarasingheResult) and result.reject:
        yield f"one product, lambda = {_number(result.lambda_)}, leaves"
        if result.statistic > 1 - 1e-14:
            yield "no error: it fits the interaction exactly."
        else:
            yield f"an error variance of {_number(result.sigma2)} on {result.sigma2_df} df."
            if isinstance(result, BoikMarasingheResult):
                yield f"Were the table additive, that would run {-result.null_bias:.0%} low."
    elif isinstance(result, StepwiseResult):
        last = result.stages[-1]
        unfinished = last.reject and result.terms < len(result.roots) - 1 and result.sigma2 > 0
        terms = f"{result.terms or 'no'} multiplicative term{'s' * (result.terms != 1)}"
        if unfinished:
            yield f"at least {terms}; later ones were not tested."
        else:
            yield terms + ("." if last.reject or last.term == 1 else f"; the next has {_p(last)}.")
        yield f"Roots: {', '.join(_some([_number(root, 6) for root in result.roots]))}."
    elif isinstance(result, RootTestResult):
        large = [component.ratio for component in result.components if component.reject]
        yield f"above the critical value: {', '.join(large) or 'no ratio'}."
    elif isinstance(result, MainEffectsResult):
        yield f"allowing for {result.c} multiplicative term{'s' * (result.c != 1)},"
        yield " and ".join(f"{effect.factor} has {_p(effect)}" for effect in result.effects) + "."
    elif isinstance(result, AlShihaYangResult):
        count = len(result.significant)
        yield f"{count or 'no'} significant contrast{'s' * (count != 1)}"
        yield f"of at most k = {result.steps[0].k}."
        if result.sigma is not None:
            yield f"The rest give sigma = {_number(result.sigma, 4)}."
        yield "The p-value holds if k was chosen beforehand."
    elif isinstance(result, VariancesResult):
        for name in ("residual_variance", "interaction_variance"):
            value, error = getattr(result, name), getattr(result, f"{name}_error")
            end = "," if name == "residual_variance" else "."
            yield f"{name.replace('_', ' ')} {value:.4g} (standard error {error:.2g}){end}"
        if result.negative:
            yield "A negative estimate means that the data cannot tell that variance from zero."
        if result.constancy_test:
            yield f"Constancy across {len(result.subsets)} subsets: {_p(result.constancy_test)}."


def _title(report: Report, name: str) -> str:
    if name.startswith("mandel"):
        return f"Mandel, {printable(report.layout.factors[name != 'mandel'], 20)} slopes"
    if name == "tukey" and report.layout.values.ndim > 2:
        return "Tukey (Harter-Lum)"
    return _TITLES[name]


def _number(value: float, digits: int = 5) -> str:
    if not math.isfinite(value):
        return "too large for a float"
    if 1 - 10**-digits < value < 1 - 1e-14:  # a share near 1 must not print as 1
        digits = 2 - math.floor(math.log10(1 - value))
    return f"{value:.{digits}g}"


def _pvalue(result: Result) -> str:
    if not result.pvalue_is_bound:
        # Enough digits to show on which side of alpha it lies.
        forms = [f"{result.pvalue:#.{digits}g}" for digits in range(2 if result.draws else 3, 6)]
        return next((form for form in forms if float(form) != result.alpha), forms[0])
    # A bound may only be rounded up; the first rounding keeps 1e-06 from becoming 1.1e-06.
    bound = Context(prec=2, rounding=ROUND_CEILING).create_decimal(f"{result.pvalue:.4g}")
    return f"< {float(bound):g}"


def _p(result: Result) -> str:
    return f"p {'' if result.pvalue_is_bound else '= '}{_pvalue(result)}".replace(" ", "\N{NBSP}")


def _some(items: Sequence[str], most: int = 6) -> list[str]:
    return list(items) if len(items) <= most else [*items[: most - 2], "...", items[-1]]


def _wrapped(text: str, indent: str = "", hanging: str | None = None) -> list[str]:
    lines = textwrap.wrap(
        text,
        _WIDTH,
        initial_indent=indent,
        subsequent_indent=hanging or indent,
        break_on_hyphens=False,
    )
    return [line.replace("\N{NBSP}", " ") for line in lines]
