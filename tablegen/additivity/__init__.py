"""Tests of additivity for a table with one observation in each cell.

Each test takes an array with one axis for each factor, a two-way DataFrame, or a Layout from
`read_layout`, and returns a frozen result with `statistic`, `pvalue`, `critical_value` and its
estimates. A table that a test cannot judge raises a ValueError that says why.
"""

from tablegen._read import Layout, read_layout
from tablegen.additivity._al_shiha_yang import AlShihaYangResult, ContrastStep, al_shiha_yang
from tablegen.additivity._example import example
from tablegen.additivity._half_normal import half_normal_plot
from tablegen.additivity._linear import MillikenGraybillResult, milliken_graybill, tukey_latin
from tablegen.additivity._products import (
    BoikMarasingheResult,
    JohnsonGraybillResult,
    ProductResult,
    boik_marasinghe,
    johnson_graybill,
    multiway_lrt,
    power,
)
from tablegen.additivity._result import Result
from tablegen.additivity._roots import (
    Component,
    MainEffect,
    MainEffectsResult,
    RootsResult,
    RootTestResult,
    lbi,
    main_effects,
    root_test,
    tusell,
)
from tablegen.additivity._stepwise import Stage, StepwiseResult, stepwise
from tablegen.additivity._tukey import AnovaRow, FResult, MandelResult, TukeyResult, mandel, tukey
from tablegen.additivity._variances import (
    Subset,
    VariancesResult,
    separate_variances,
    separation_power,
)

__all__ = [
    "AlShihaYangResult",
    "AnovaRow",
    "BoikMarasingheResult",
    "Component",
    "ContrastStep",
    "FResult",
    "JohnsonGraybillResult",
    "Layout",
    "MainEffect",
    "MainEffectsResult",
    "MandelResult",
    "MillikenGraybillResult",
    "ProductResult",
    "Result",
    "RootTestResult",
    "RootsResult",
    "Stage",
    "StepwiseResult",
    "Subset",
    "TukeyResult",
    "VariancesResult",
    "al_shiha_yang",
    "boik_marasinghe",
    "example",
    "half_normal_plot",
    "johnson_graybill",
    "lbi",
    "main_effects",
    "mandel",
    "milliken_graybill",
    "multiway_lrt",
    "power",
    "read_layout",
    "root_test",
    "separate_variances",
    "separation_power",
    "stepwise",
    "tukey",
    "tukey_latin",
    "tusell",
]
