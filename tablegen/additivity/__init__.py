"""Tests of interaction in a table of results, with or without replicates.

Start with `report`, which runs the whole analysis of a file or a DataFrame.

Each single test takes an array with one axis for each factor, a two-way DataFrame, or a Layout from
`read_layout`. It returns a `Result` with `statistic`, `pvalue`, `critical_value` and its estimates.
Print the result to see its conclusion. If a test cannot be used on a table, it raises a ValueError
that says why.
"""

from tablegen.additivity._design.layout import Layout
from tablegen.additivity._fit.anova_terms import AnovaRow, FResult
from tablegen.additivity._methods import sphericity  # noqa: F401  (tests of the report alone)
from tablegen.additivity._methods.al_shiha_yang import (
    AlShihaYangResult,
    ContrastStep,
    al_shiha_yang,
)
from tablegen.additivity._methods.anova import AnovaTest, InteractionFResult, anova, interaction_f
from tablegen.additivity._methods.combined import CombinedResult, combined
from tablegen.additivity._methods.factorial import (
    Curvature,
    Effect,
    FactorialResult,
    StratumEffects,
    factorial_effects,
)
from tablegen.additivity._methods.franck_kksa import SplitResult, franck, kksa
from tablegen.additivity._methods.kkm import KkmResult, kkm
from tablegen.additivity._methods.malik import MalikResult, malik
from tablegen.additivity._methods.milliken_graybill import (
    MillikenGraybillResult,
    milliken_graybill,
    tukey_latin,
)
from tablegen.additivity._methods.modified_tukey import ModifiedTukeyResult, modified_tukey
from tablegen.additivity._methods.piepho import PiephoResult, piepho
from tablegen.additivity._methods.rank_one import (
    BoikMarasingheResult,
    JohnsonGraybillResult,
    ProductResult,
    boik_marasinghe,
    johnson_graybill,
    multiway_lrt,
    power,
)
from tablegen.additivity._methods.roots import (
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
from tablegen.additivity._methods.stepwise import Stage, StepwiseResult, stepwise
from tablegen.additivity._methods.tukey_mandel import MandelResult, TukeyResult, mandel, tukey
from tablegen.additivity._methods.variance_components import (
    Subset,
    VariancesResult,
    separate_variances,
    separation_power,
)
from tablegen.additivity._methods.weighted import InteractionWeightedResult, interaction_weighted
from tablegen.additivity._plots.biplot import biplot
from tablegen.additivity._plots.half_normal import half_normal_plot
from tablegen.additivity._read import read_layout
from tablegen.additivity._read.datasets import example
from tablegen.additivity._report.api import FullReport, report
from tablegen.additivity._result import Result

__all__ = [
    "AlShihaYangResult",
    "AnovaRow",
    "AnovaTest",
    "BoikMarasingheResult",
    "CombinedResult",
    "Component",
    "ContrastStep",
    "Curvature",
    "Effect",
    "FResult",
    "FactorialResult",
    "FullReport",
    "InteractionFResult",
    "InteractionWeightedResult",
    "JohnsonGraybillResult",
    "KkmResult",
    "Layout",
    "MainEffect",
    "MainEffectsResult",
    "MalikResult",
    "MandelResult",
    "MillikenGraybillResult",
    "ModifiedTukeyResult",
    "PiephoResult",
    "ProductResult",
    "Result",
    "RootTestResult",
    "RootsResult",
    "SplitResult",
    "Stage",
    "StepwiseResult",
    "StratumEffects",
    "Subset",
    "TukeyResult",
    "VariancesResult",
    "al_shiha_yang",
    "anova",
    "biplot",
    "boik_marasinghe",
    "combined",
    "example",
    "factorial_effects",
    "franck",
    "half_normal_plot",
    "interaction_f",
    "interaction_weighted",
    "johnson_graybill",
    "kkm",
    "kksa",
    "lbi",
    "main_effects",
    "malik",
    "mandel",
    "milliken_graybill",
    "modified_tukey",
    "multiway_lrt",
    "piepho",
    "power",
    "read_layout",
    "report",
    "root_test",
    "separate_variances",
    "separation_power",
    "stepwise",
    "tukey",
    "tukey_latin",
    "tusell",
]
