"""From a cell's record of its power to the curve. Importing this loads no kernel."""

import math
from functools import lru_cache
from typing import TYPE_CHECKING

import numpy as np

from tablegen import _blas, _exact
from tablegen._errors import ConvergenceError
from tablegen._families.power import ExactPower, SimulatedPower
from tablegen._simulate.models import seconds_per_draw

if TYPE_CHECKING:
    from tablegen._exact.power.curve import PowerCurve, Tilted

# A simulated chance of 1/2 rests on this many draws, which gives a standard error of 0.0018.
DRAWS = 80_000
# A whole curve takes about so many times that, since chances near 0 and 1 need fewer.
_FULL_RUNS = 8
# Past this critical value, the effects that matter would leave the range of SciPy's functions.
_GREATEST_CRITICAL = 1e120
# Past this value of l1 / trace, its odds come from the law itself, which keeps their digits.
_NEARLY_ALL = 0.999


@lru_cache(maxsize=256)
def exact_curve(method: ExactPower, alpha: float, critical: float) -> "PowerCurve":
    """`critical` is that of the family `method.law`."""
    from tablegen._exact.power.curve import ERROR, PowerCurve

    beta = 2 if method.law.startswith("complex_") else 1
    with _blas.one_thread():
        curve = PowerCurve(alpha, beta, _exact_test(method, beta, alpha, critical))
    # The null distribution shares no method with the power, so this checks both.
    if not abs(curve.size - alpha) < ERROR:
        raise ConvergenceError(
            f"the power of {method.law} did not reach its accuracy: with no effect it is "
            f"{curve.size:.10g}, where alpha is {alpha:.10g}"
        )
    return curve


def _exact_test(method: ExactPower, beta: int, alpha: float, critical: float) -> "Tilted":
    from tablegen._exact.power import largest_root, root_trace, studentized_root

    name, (p, q, *df) = method.law.removeprefix("complex_"), method.cell
    if name == "root_trace" and critical > _NEARLY_ALL:
        critical = getattr(_exact, method.law)(p, q).odds().isf(np.array([alpha]))[0].item()
    elif name == "root_trace":
        critical /= 1 - critical
    if critical > _GREATEST_CRITICAL:
        raise ValueError(
            f"alpha = {alpha:g} is past the limit for the power of this design: its critical "
            f"ratio is {critical:.0e}, and the limit is {_GREATEST_CRITICAL:.0e}"
        )
    match name:
        case "largest_root":
            return largest_root.largest_root(critical, p, q, beta)
        case "root_trace":
            return root_trace.root_trace(critical, alpha, p, q, beta)
        case "roy":
            return largest_root.roy(critical, p, q, *df)
    return studentized_root.studentized_root(critical, p, q, *df)


@lru_cache(maxsize=256)
def simulated_curve(
    method: SimulatedPower, alpha: float, critical: float, upper: bool, draws: int, seed: int
) -> "PowerCurve":
    from tablegen._exact.power.curve import PowerCurve
    from tablegen._simulate.power import tilted

    beta = 2 if method.target.model == "complex_spectrum" else 1
    return PowerCurve(alpha, beta, tilted(method.target, critical, upper, alpha, draws, seed))


def seconds(method: ExactPower | SimulatedPower, draws: int) -> float:
    """The rough cost of a curve on one core."""
    if isinstance(method, ExactPower):
        chains = 100 if method.law == "studentized_root" else 10
        return chains * 3e-4 * math.sqrt(method.cell[0])
    model, shape = method.target.model, method.target.shape
    per_draw = 1e-7 * sum(shape[:-1]) if model == "u" else seconds_per_draw(model, shape)
    return _FULL_RUNS * draws * per_draw
