// MANOVA with one root, as with two groups. The root x is q / df times an F variate on q and df
// degrees of freedom, so that x / (1 + x) is Beta(q / 2, df / 2), and no table is needed.

import { logit } from "./interpolation.js";

const ACCURACY = 1e-8; // of x, relatively
const LEAST_TAIL = 1e-300;
const WIDEST_LOG = 690; // of log x
const DIGITS = 15;
const DRAWN_ALPHAS = Array.from({ length: 41 }, (_, i) => 1 / (1 + Math.exp(0.345 * (i - 20))));

// Each statistic as a function of the root, the inverse, and the statistic's upper end.
const ROOT = { of: (x) => x, root: (x) => x, high: Infinity };
const THETA = { of: (x) => x / (1 + x), root: (theta) => theta / (1 - theta), high: 1 };
const LAMBDA = { of: (x) => 1 / (1 + x), root: (lambda) => (1 - lambda) / lambda, high: 1 };
const STATISTICS = { roy: ROOT, hotelling: ROOT, pillai: THETA, wilks: LAMBDA };

/** log B(a, b), by Stirling's series once both are large. */
function logBeta(a, b) {
  if (a > b) return logBeta(b, a);
  if (a < 30) return logBeta(a + 1, b) + Math.log1p(b / a);
  const rest = (z) => 1 / (12 * z) - 1 / (360 * z ** 3) + 1 / (1260 * z ** 5);
  const powers = (0.5 - a) * Math.log1p(b / a) + (0.5 - b) * Math.log1p(a / b);
  return powers + 0.5 * Math.log((2 * Math.PI) / (a + b)) + rest(a) + rest(b) - rest(a + b);
}

/** The continued fraction of the incomplete beta function at t, by Lentz's rule. */
function fraction(a, b, t) {
  let [value, c, d] = [1, 1, 0];
  for (let k = 1; Math.abs(c * d - 1) > 1e-15; k++) {
    const m = k >> 1;
    const term = (t * (k % 2 ? -(a + m) * (a + b + m) : m * (b - m))) / ((a + k - 1) * (a + k));
    [c, d] = [1 + term / c, 1 / (1 + term * d)];
    value *= c * d;
  }
  return value;
}

/** The probabilities of a root below x and above it. */
function tailsOf(a, b) {
  const scale = logBeta(a, b);
  return (x) => {
    const front = Math.exp(-a * Math.log1p(1 / x) - b * Math.log1p(x) - scale);
    if (x < (a + 1) / (b + 1)) {
      const below = front / a / fraction(a, b, x / (1 + x));
      return [below, 1 - below];
    }
    const above = front / b / fraction(b, a, 1 / (1 + x));
    return [1 - above, above];
  };
}

/** The root with a probability of alpha above it, by bisection; null if no double is. */
function criticalRoot(tails, alpha) {
  let [low, high] = [-WIDEST_LOG, WIDEST_LOG];
  while (high - low > 1e-12) {
    const middle = (low + high) / 2;
    const [below, above] = tails(Math.exp(middle));
    [low, high] = Math.log(above / below) > logit(alpha) ? [middle, high] : [low, middle];
  }
  return alpha >= LEAST_TAIL && high < WIDEST_LOG ? Math.exp(high) : null;
}

/** What `storedCell` gives, but for any level, and with the F test itself. */
export function fTestCell(name, scale, q, df) {
  const { of, root, high } = scale ? THETA : STATISTICS[name];
  const tails = tailsOf(q / 2, df / 2);
  function rowAt(alpha) {
    const x = criticalRoot(tails, alpha);
    if (x === null) return null;
    const value = of(x);
    const [figures, exponent] = value.toExponential(DIGITS - 1).split("e");
    const [mantissa, place] = [Number(figures.replace(".", "")), exponent - DIGITS + 1];
    const error = Math.abs(of(x * (1 + ACCURACY)) - value) + 10 ** place;
    return { alpha, draws: 0, mantissa, place, error, value, doubt: error };
  }
  function test(statistic) {
    const p = tails(root(statistic))[1];
    const bounds = p < LEAST_TAIL ? { least: 0, most: LEAST_TAIL } : { least: p, most: p };
    return { ...bounds, draws: 0, f: (root(statistic) * df) / q };
  }
  return {
    support: [0, high],
    degrees: [q, df],
    rowAt,
    test,
    get rows() {
      return DRAWN_ALPHAS.map(rowAt);
    },
  };
}
