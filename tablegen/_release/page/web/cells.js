// From a design to its null distribution: its cell, and the values that its statistic can take.

import { contrasts, inDegrees, lastIndex, reduced } from "./designs.js";
import { fTestCell } from "./f_test.js";
import { openEnded, storedCell } from "./tables.js";

const oneShare = (p) => [1 / p, 1];
const manyShares = (...levels) => [1 / contrasts(levels.filter(Boolean).slice(0, -1)), 1];

// `Family.support`, where it depends on the cell. The page's tests hold the two equal.
const SUPPORTS = {
  root_trace: oneShare,
  complex_root_trace: oneShare,
  lbi: oneShare,
  u: manyShares,
  w: manyShares,
  root_share: (p, _q, j) => [j === 1 ? 1 / p : 0, 1 / j],
  top_share: (p, _q, c) => [c / p, 1],
  root_rest: (p, _q, c) => [1 / (p - c), Infinity],
  root_leading: (_p, _q, c) => [1 / (c + 1), 1],
  tusell: (p) => [0, p ** -p],
  pillai: (p) => [0, p],
  correlation_root: (p, q, j) => [j === 1 ? p / Math.min(p, q) : 0, p / j],
};

/** The one form in which a design is stored, as `Family.cell` gives it. */
function storedForm(family, design) {
  const { n, p, q, df, levels } = inDegrees(design);
  const indices = family.indices.map((index) => design[index.name]);
  if (family.mostDf) return [Math.min(p, q), Math.max(p, q), df + Math.min(q - p, 0)];
  if (!levels && !p) return n ? [n, ...indices] : indices;
  const kept = reduced(family, levels ?? [p + 1, q + 1]);
  if ("p" in family.labels) return [...kept.map((m) => m - 1), ...indices];
  return [...Array.from({ length: family.factors }, (_, i) => kept[i] ?? 0), ...indices];
}

/** The name of another family whose table has this design's law, if there is one. */
export function lender(family, design) {
  if (design.levels && reduced(family, design.levels).length > 2) return undefined;
  const [index] = family.indices;
  const value = design[index?.name];
  return (
    family.borrows.always ||
    (index && value === index.low && family.borrows.first) ||
    (index && value === lastIndex(index, design) && family.borrows.last)
  );
}

/** The design's cell, from its family's table, one with the same law, or an F test; else null. */
export function findCell(family, design) {
  const form = storedForm(family, design);
  const own = storedCell(design.scale ? family.theta : family.name, form);
  if (own) return own;
  if (family.mostDf && form[0] === 1) return fTestCell(family.name, design.scale, ...form.slice(1));
  const other = lender(family, design);
  const roots = form.slice(0, 2).map((size) => ("p" in family.labels ? size : size - 1));
  return other ? storedCell(other, roots) : null;
}

/** The ends of the statistic's range in any design, stored or not. */
export function supportOf(family, design) {
  if (design.scale) return [0, 1];
  return SUPPORTS[family.name]?.(...storedForm(family, design)) ?? openEnded(family.bounds);
}
