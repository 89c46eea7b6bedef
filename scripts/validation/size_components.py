"""How often each rule finds a principal component that is not there, at the level 0.05.

    python scripts/validation/size_components.py

Each row has 20,000 normal data sets of 50 observations on 10 variables. The exit status is 1 if a
rule that the manual calls valid for a row has a size more than 3 standard errors above 0.05.
"""

import numpy as np
from harness.report import print_header, print_row, run

import tablegen

SETS, OBSERVATIONS, P, ALPHA = 20_000, 50, 10, 0.05
Q = OBSERVATIONS - 1
MOST = ALPHA + 3 * (ALPHA * (1 - ALPHA) / SETS) ** 0.5

# The variables' standard deviations of noise, and whether they also share one real component.
DATA = {
    "Noise of one variance": (np.ones(P), False),
    "Noise with standard deviations from 1 to 2": (np.linspace(1, 2, P), False),
    "One component, and noise of one variance": (np.ones(P), True),
    "One component, and the unequal noise": (np.linspace(1, 2, P), True),
}


def descending_roots(centred: np.ndarray) -> np.ndarray:
    return np.linalg.eigvalsh(centred.mT @ centred)[:, ::-1]


def share_rejects(roots: np.ndarray, found: int) -> np.ndarray:
    critical = tablegen.critical_value("root_trace", ALPHA, p=P - found, q=Q - found)
    return roots[:, found] / roots[:, found:].sum(axis=1) > critical


def main() -> None:
    generator = np.random.default_rng(0)
    print_header(
        "data",
        "`root_trace` on covariances",
        "`root_trace` on correlations",
        "`correlation_root`",
        "eigenvalue above 1",
    )
    for name, (deviations, has_component) in DATA.items():
        x = generator.standard_normal((SETS, OBSERVATIONS, P)) * deviations
        x += has_component * generator.standard_normal((SETS, OBSERVATIONS, 1))
        x -= x.mean(axis=1, keepdims=True)
        found = int(has_component)
        correlations = descending_roots(x / np.linalg.norm(x, axis=1, keepdims=True))
        critical = tablegen.critical_value("correlation_root", ALPHA, p=P, q=Q, j=found + 1)
        sizes = [
            share_rejects(descending_roots(x), found).mean(),
            share_rejects(correlations, found).mean(),
            np.mean(correlations[:, found] > critical),
            np.mean(correlations[:, found] > 1),
        ]
        met = sizes[2] <= MOST and (sizes[0] <= MOST or np.ptp(deviations) > 0)
        print_row(name, *(f"{size:.3f}" for size in sizes), met=met)


if __name__ == "__main__":
    run(main)
