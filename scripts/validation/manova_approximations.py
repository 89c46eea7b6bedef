"""The true sizes of the F approximations that R and statsmodels print for a MANOVA.

Each approximate test rejects beyond some value of its statistic, and the exact law gives the
chance of that. Nothing is simulated. R has the same formulas as statsmodels, except for Hotelling's
trace. Needs statsmodels.
"""

import math

import numpy as np
from harness.report import print_header, print_row, run
from scipy import optimize, stats
from statsmodels.multivariate.multivariate_ols import multivariate_stats

import tablegen

DESIGNS = [(3, 3, 10), (3, 4, 35), (5, 5, 6), (5, 5, 22), (5, 8, 40), (10, 10, 200)]
LEVELS = (0.05, 0.001)
ROWS = {
    "wilks": "Wilks' lambda",
    "pillai": "Pillai's trace",
    "hotelling": "Hotelling-Lawley trace",
    "roy": "Roy's greatest root",
}


def statsmodels_point(family: str, p: int, q: int, df: int, alpha: float) -> float:
    """The statistic at which statsmodels prints a p-value of alpha, found with equal roots."""

    def row(root: float) -> dict[str, float]:
        table = multivariate_stats(np.full(min(p, q), root), p, q, df)
        return table.loc[ROWS[family]]

    root = optimize.brentq(lambda root: row(root)["Pr > F"] - alpha, 1e-4, 1 - 1e-12)
    return row(root)["Value"]


def r_hotelling_point(p: int, q: int, df: int, alpha: float) -> float:
    """The same for Hotelling's trace in R's `summary.manova`."""
    s = min(p, q)
    error_df = s * (df - p - 1) + 2
    return stats.f.isf(alpha, p * q, error_df) * s * p * q / error_df


def size(family: str, point: float, p: int, q: int, df: int) -> str:
    law = tablegen.distribution(family, p=p, q=q, df=df)
    chance = law.cdf(point) if family == "wilks" else law.sf(point)
    return f"{chance:.{1 - math.floor(math.log10(chance))}f}"


def main() -> None:
    titles = "Wilks", "Pillai", "Hotelling, in statsmodels", "Roy", "Hotelling, in R"
    print_header("stated size", "p, q, df", *titles)
    for alpha in LEVELS:
        for design in DESIGNS:
            points = [(family, statsmodels_point(family, *design, alpha)) for family in ROWS]
            points.append(("hotelling", r_hotelling_point(*design, alpha)))
            sizes = [size(family, point, *design) for family, point in points]
            print_row(alpha, ", ".join(map(str, design)), *sizes)


if __name__ == "__main__":
    run(main)
