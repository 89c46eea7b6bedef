"""How often each pattern test rejects additive tables, without and with main effects.

    python scripts/pattern_size.py [TABLES]

A search of 19 rows takes the test on data 10 ms or more, so the whole batch goes through the
compiled statistic, and its first tables through the test itself, which must agree in statistic and
decision. The exit status is 1 if they do not, or if a rate is more than 3.5 standard errors out.
"""

import sys
import warnings

import numpy as np

import tablegen
from tablegen._simulate.tables import STATISTICS
from tablegen.additivity._kkm import kkm
from tablegen.additivity._malik import malik
from tablegen.additivity._piepho import piepho
from tablegen.additivity._splits import franck, kksa

ALPHAS = np.array([0.05, 0.01])
DESIGNS = (4, 5), (7, 3), (19, 6)
COMPARED = 40


def main(count: int) -> int:
    warnings.simplefilter("ignore", tablegen.ResolutionWarning)
    generator, good = np.random.default_rng(0), True
    print("| test | " + " | ".join(f"{a} x {b} | with effects" for a, b in DESIGNS) + " |")
    for test in franck, kksa, piepho, malik, kkm:
        name, cells = test.__name__, []
        sign = -1 if test is kksa else 1
        for a, b in DESIGNS:
            critical = tablegen.lookup(name, ALPHAS, levels=(a, b))
            # The critical value is itself an estimate.
            error = np.sqrt(ALPHAS * (1 - ALPHAS) * (1 / count + 1 / critical.draws))
            for effects in 0, 10:
                y = generator.standard_normal((a, b, count + -count % 16))
                y += effects * generator.standard_normal((a, 1, y.shape[2]))
                y += effects * generator.standard_normal((1, b, y.shape[2]))
                residuals = y - y.mean(axis=0) - y.mean(axis=1, keepdims=True) + y.mean(axis=(0, 1))
                statistics = STATISTICS[name](residuals)[:count]
                rejected = sign * statistics[:, None] > sign * critical.value
                for i in range(min(COMPARED, count)):
                    result = test(y[:, :, i])
                    good &= abs(result.statistic / statistics[i] - 1) < 1e-6
                    good &= result.reject == rejected[i, 0]
                rates = rejected.mean(axis=0)
                good &= bool(np.all(np.abs(rates - ALPHAS) < 3.5 * error))
                cells.append(", ".join(f"{100 * rate:.2f}" for rate in rates))
        print(f"| `{name}` | " + " | ".join(cells) + " |", flush=True)
    return int(not good)


if __name__ == "__main__":
    sys.exit(main(int(sys.argv[1]) if len(sys.argv) > 1 else 20_000))
