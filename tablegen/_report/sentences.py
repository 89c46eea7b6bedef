"""What the report says of each test's estimates. A line that begins with a space stands alone."""

from collections.abc import Iterator

from tablegen import additivity
from tablegen._report.wording import number, p_is, some


def tukey(result: additivity.TukeyResult) -> Iterator[str]:
    yield f"lambda = {number(result.lambda_)}; F has 1 and {result.df[1]} df."


def mandel(result: additivity.MandelResult) -> Iterator[str]:
    if result.reject:
        yield f"slopes from {result.slopes.min():.3g} to {result.slopes.max():.3g}."
        if result.concurrence and result.non_concurrence:
            yield f"Concurrence {p_is(result.concurrence)};"
            yield f"non-concurrence {p_is(result.non_concurrence)}."


def product(result: additivity.ProductResult) -> Iterator[str]:
    if result.reject:
        yield f"one product, lambda = {number(result.lambda_)}, leaves"
        if result.statistic > 1 - 1e-14:
            yield "no error: it fits the interaction exactly."
        else:
            yield f"an error variance of {number(result.sigma2)} on {result.sigma2_df} df."


def boik_marasinghe(result: additivity.BoikMarasingheResult) -> Iterator[str]:
    yield from product(result)
    if result.reject and result.statistic <= 1 - 1e-14:
        yield f"Were the table additive, that would run {-result.null_bias:.0%} low."


def stepwise(result: additivity.StepwiseResult) -> Iterator[str]:
    last = result.stages[-1]
    unfinished = last.reject and result.terms < len(result.roots) - 1 and result.sigma2 > 0
    terms = f"{result.terms or 'no'} multiplicative term{'s' * (result.terms != 1)}"
    if unfinished:
        yield f"at least {terms}; later ones were not tested."
    else:
        yield terms + ("." if last.reject or last.term == 1 else f"; the next has {p_is(last)}.")
    yield f"Roots: {', '.join(some([number(root, 6) for root in result.roots]))}."


def root_test(result: additivity.RootTestResult) -> Iterator[str]:
    large = [component.ratio for component in result.components if component.reject]
    yield f"above the critical value: {', '.join(large) or 'no ratio'}."


def main_effects(result: additivity.MainEffectsResult) -> Iterator[str]:
    yield f"allowing for {result.c} multiplicative term{'s' * (result.c != 1)},"
    yield " and ".join(f"{effect.factor} has {p_is(effect)}" for effect in result.effects) + "."


def al_shiha_yang(result: additivity.AlShihaYangResult) -> Iterator[str]:
    count = len(result.significant)
    yield f"{count or 'no'} significant contrast{'s' * (count != 1)}"
    yield f"of at most k = {result.steps[0].k}."
    if result.sigma is not None:
        yield f"The rest give sigma = {number(result.sigma, 4)}."
    yield "The p-value holds if k was chosen beforehand."
    real = [step for step in result.steps if step.reject]
    for line in some([f"{step.estimate:>#10.4g}  {step.name}" for step in real], 20):
        yield f"  {line}"


def separate_variances(result: additivity.VariancesResult) -> Iterator[str]:
    for name in ("residual_variance", "interaction_variance"):
        value, error = getattr(result, name), getattr(result, f"{name}_error")
        end = "," if name == "residual_variance" else "."
        yield f"{name.replace('_', ' ')} {value:.4g} (standard error {error:.2g}){end}"
    if result.negative:
        yield "A negative estimate means that the data cannot tell that variance from zero."
    if result.constancy_test:
        yield f"Constancy across {len(result.subsets)} subsets: {p_is(result.constancy_test)}."
