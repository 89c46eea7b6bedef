"""Numbers printed with only the digits that their errors support."""

import math
from decimal import Decimal


def supported(
    value: float, error: float, most: int = 10, support: tuple[float, ...] = (), exact: bool = False
) -> str:
    """`value` to at most `most` significant digits, of which the last is worth at least `error`.

    An exact value's last digit is worth twice its bound. More than `most` digits are kept where
    they are needed to tell the value from an end of its `support`, so that 0.9999998 is not 1.
    """
    if value == 0 or not math.isfinite(value):
        return f"{value:g}"
    leading = Decimal(value).adjusted()
    place = leading - most + 1
    for end in support:
        if 0 < (distance := abs(value - end)) < math.inf:
            place = min(place, Decimal(distance).adjusted() - 1)
    if error > 0:
        place = max(place, math.ceil(math.log10(2 * error if exact else error)))
    place = min(max(place, leading - 16), leading)
    rounded = Decimal(value).quantize(Decimal(1).scaleb(place))
    # Zeros that only fill places would pass for digits.
    if place > 0 or leading < -5:
        return f"{rounded:e}".replace("e+", "e")
    return f"{rounded:f}"


def pvalue_text(pvalue: float, draws: int, is_bound: bool) -> str:
    """A p-value: four digits if it is exact, and those its draws support if simulated."""
    if is_bound:
        return f"< {pvalue:.3g}"
    if pvalue < 1e-300:  # the smallest tail that the exact kernels promise
        return "< 1e-300"
    if not draws or pvalue == 1:
        return f"= {pvalue:.4g}"
    return f"= {supported(pvalue, math.sqrt(pvalue * (1 - pvalue) / draws), most=4)}"
