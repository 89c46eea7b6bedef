"""Families of n contrasts or effects, when none is real.

L_{n,k} (Al-Shiha and Yang) is the mean square of the k largest over that of the rest. Lenth's
(1989) ratios set an effect against their pseudo standard error.
"""

from tablegen._families.base import Family
from tablegen._families.description import Description, Heading
from tablegen._families.dimensions import Cell
from tablegen._families.grids import span
from tablegen._families.methods import Method, Simulated, Witness, exact
from tablegen._families.sizes import Contrasts, Index
from tablegen._simulate.models import MODELS
from tablegen._simulate.target import Target

EXACT_MAX_N = 1000
_LNK = MODELS["lnk"].statistics["lnk"]


def _lnk_simulation(cell: Cell) -> Simulated:
    n, k = cell
    return Simulated(Target("lnk", (n,), "lnk", (k,)), draws=10**7 if n <= 64 else 10**6)


def _lnk_method(cell: Cell) -> Method:
    n, k = cell
    if n > EXACT_MAX_N:
        return _lnk_simulation(cell)
    return exact("lnk", n, k, seconds=0.003 + 8e-8 * (n - k) ** 2, simulation=_lnk_simulation(cell))


LNK = Family(
    "lnk",
    "L_{n,k} (Al-Shiha-Yang)",
    Description(
        Heading.EFFECTS,
        "Al-Shiha-Yang: the k largest contrasts",
        "Asks whether the k largest of n contrasts stand out from the rest. The interaction "
        "of an a by b table has n = (a - 1)(b - 1). The size holds if k was chosen "
        "beforehand.",
        "The mean of the k largest of n squared orthonormal contrasts, over the mean of the "
        "other n - k.",
        "Al-Shiha and Yang (1999)",
        latex="$L_{n,k}$ (Al-Shiha--Yang)",
    ),
    size=Contrasts(_LNK.least, takes_levels=True),
    indices=(Index("k", short=1),),
    method=_lnk_method,
    support=lambda cell: _LNK.support(*cell),
    presets={"full": [{"n": span(3, 127)}], "papers": [{"n": span(7, 12)}]},
    witness=lambda cell: Witness((_lnk_simulation(cell).target,)),
)


def _lenth(name: str, statistic: str, title: str, purpose: str, numerator: str) -> Family:
    known = MODELS["lenth"].statistics[name]
    return Family(
        name,
        statistic,
        Description(
            Heading.EFFECTS,
            title,
            f"{purpose} A design of 16 runs has n = 15 effects.",
            f"{numerator} over the pseudo standard error. With M the median absolute effect, the "
            "pseudo standard error is 1.5 times the median of the absolute effects below 3.75 M.",
            "Lenth (1989)",
            {"n": "Effects, n"},
        ),
        size=Contrasts(known.least),
        method=lambda cell: Simulated(Target("lenth", cell, name)),
        support=lambda cell: known.support(*cell),
        presets={"full": [{"n": span(7, 127)}]},
        breaks=known.breaks,
        by_name=True,
    )


LENTH = (
    _lenth(
        "lenth",
        "one absolute effect / pseudo standard error (Lenth)",
        "Lenth: one effect",
        "Judges one effect, named beforehand, in an unreplicated two-level factorial.",
        "The absolute effect",
    ),
    _lenth(
        "lenth_max",
        "largest absolute effect / pseudo standard error (Lenth)",
        "Lenth: all effects at once",
        "Judges all the effects of an unreplicated two-level factorial, allowing for their number.",
        "The largest absolute effect",
    ),
)
