// From a query's text to a design, and from a design to its cell, by the rules of designs.py.
// A design holds its size (`levels`, `p` and `q`, or `n`) and its indices as numbers. Roy's also
// holds the `scale` of its statistic, unless that is the usual one.

import { grouped } from "./digits.js";
import { storedCell } from "./tables.js";

const CONTRAST_FACTORS = 6;

/** A fault in the query. `field` is the name of the part at fault. */
export class Refusal extends Error {
  constructor(field, message) {
    super(message);
    this.field = field;
  }
}

export const quoted = (text) => `“${text.length > 40 ? `${text.slice(0, 40)}…` : text}”`;
export const levelTexts = (text) => text.trim().split(/\s*[,xX×]\s*|\s+/);
export const crossed = (levels) => levels.join(" × ");

const ascending = (levels) => [...levels].sort((a, b) => a - b);
const contrasts = (levels) => levels.reduce((count, m) => count * (m - 1), 1);

function whole(field, subject, text, low, high, context = "") {
  const number = /^\+?\d+$/.test(text) ? Number(text) : Number.NaN;
  if (number >= low && number <= high) return number;
  const range = high < Infinity ? `from ${low} to ${grouped(high)}` : `of at least ${low}`;
  const allowed = low === high ? low : `a whole number ${range}`;
  const given = text ? `, not ${quoted(text)}` : "";
  throw new Refusal(field, `${subject} must be ${allowed}${context}${given}.`);
}

function readLevels(text, factors) {
  const parts = levelTexts(text);
  if (parts.length < 2 || parts.length > factors) {
    const wanted = factors > 2 ? `2 to ${factors} factors, as in 3, 3, 4` : "two factors";
    throw new Refusal("levels", `Give the number of levels of each of ${wanted}.`);
  }
  const subject = (i) =>
    factors > 2 ? "Each number of levels" : `The number of ${i ? "columns" : "rows"}`;
  return parts.map((part, i) => whole("levels", subject(i), part, 2, Infinity));
}

function reduced(family, levels) {
  const kept = family.dropsTwos ? levels.filter((m) => m > 2) : levels;
  return family.sorted ? ascending(kept) : kept;
}

function checkLevels(family, levels) {
  const [a, b] = family.sorted ? ascending(levels).slice(-2) : levels;
  if (!family.least.some(([rows, columns]) => a >= rows && b >= columns)) {
    const { least } = family;
    const needs =
      family.factors > 2
        ? `its two largest factors must make a table of at least ${crossed(least[0])}`
        : `the table must be at least ${least.map(crossed).join(" or ")}`;
    throw new Refusal(
      "levels",
      `The design ${crossed(levels)} is too small for this test: ${needs}.`,
    );
  }
  // Where factors of two levels drop out, the first is also set against all the others at once.
  const [first, ...rest] = reduced(family, levels);
  const sides = family.dropsTwos
    ? [
        [a, b],
        [first, contrasts(rest) + 1],
      ]
    : [[a, b]];
  if (!sides.every(([m, n]) => family.most.some(([rows, columns]) => m <= rows && n <= columns))) {
    throw new Refusal("levels", "This design is larger than tablegen can compute for this test.");
  }
}

function readRoots(family, query) {
  const [least, [smaller, larger]] = [family.least[0][0] - 1, family.most[0].map((m) => m - 1)];
  const p = whole("p", "p", query.p ?? "", least, family.sorted ? larger : smaller);
  const [low, high] = [family.qBelowP === "refuse" ? p : least, p > smaller ? smaller : larger];
  return { p, q: whole("q", "q", query.q ?? "", low, high, ` when p = ${p}`) };
}

function readSize(family, query) {
  const given = family.sizes.filter((names) => names.some((name) => name in query));
  if (given.length > 1) {
    const [one, other] = given.map((names) => names.join(" and "));
    throw new Refusal(given[0][0], `Give ${one}, or ${other}, but not both.`);
  }
  const [way] = given[0] ?? family.sizes[0] ?? [];
  if ("n" in family.labels) {
    const text =
      way === "levels" ? String(contrasts(readLevels(query.levels, CONTRAST_FACTORS))) : query.n;
    return { n: whole("n", "n", text ?? "", family.least, family.most) };
  }
  if (way !== "levels") return way ? readRoots(family, query) : {};
  const levels = readLevels(query.levels ?? "", family.factors);
  checkLevels(family, levels);
  return { levels };
}

/** The highest value of an index in a design of this size. */
function lastIndex(index, { n, levels, p, q }) {
  return index.high ?? (n ?? (levels ? Math.min(...levels) - 1 : Math.min(p, q))) - index.short;
}

function sizeText({ n, levels, p, q }) {
  return levels ? `the table is ${crossed(levels)}` : n ? `n = ${n}` : `p = ${p} and q = ${q}`;
}

function readIndex(index, text, size) {
  const { name, only } = index;
  const last = lastIndex(index, size);
  if (!text && index.default === "last") return last;
  const given = text || (index.default ?? "");
  if (Object.hasOwn(index.words, given)) return index.words[given];
  if (only && !only.includes(Number(given))) {
    throw new Refusal(name, `${name} must be one of ${only.join(", ")}, not ${quoted(given)}.`);
  }
  if (index.low === "p") return whole(name, name, given, size.p, last, ` when p = ${size.p}`);
  const words = Object.keys(index.words).map((word) => ` or ${quoted(word)}`);
  const context = index.high ? words.join("") : ` when ${sizeText(size)}`;
  return whole(name, name, given, index.low, last, context);
}

export function readDesign(family, query) {
  const design = readSize(family, query);
  for (const index of family.indices) {
    design[index.name] = readIndex(index, query[index.name], design);
  }
  if (query.scale === "theta") design.scale = query.scale;
  else if (query.scale && query.scale !== "x") {
    throw new Refusal("scale", `The scale must be “x” or “theta”, not ${quoted(query.scale)}.`);
  }
  return design;
}

export function designOrNull(family, query) {
  try {
    return readDesign(family, query);
  } catch (error) {
    if (error instanceof Refusal) return null;
    throw error;
  }
}

/** The inverse of `readDesign`. */
export function designQuery(family, design) {
  const query = Object.fromEntries(Object.entries(design).map(([name, x]) => [name, String(x)]));
  for (const { name, words } of family.indices) {
    query[name] = Object.keys(words).find((word) => words[word] === design[name]) ?? query[name];
  }
  return query;
}

export function designText(family, { scale, ...design }) {
  const parts = Object.entries(designQuery(family, design));
  return parts
    .map(([name, text]) => (name === "levels" ? crossed(design.levels) : `${name} = ${text}`))
    .join(", ");
}

/** The design's stored rows, from its family's table or one with the same law; else null. */
export function findCell(family, design) {
  const { n, p, q } = design;
  const indices = family.indices.map((index) => design[index.name]);
  if (!design.levels && !p) return storedCell(family.name, n ? [n, ...indices] : indices);
  if (family.qBelowP === "shift" && q < p) indices[0] += q - p;
  const levels = reduced(family, design.levels ?? [p + 1, q + 1]);
  const roots = levels.map((m) => m - 1);
  const padded = Array.from({ length: family.factors }, (_, i) => levels[i] ?? 0);
  const table = design.scale ? family.theta : family.name;
  const own = storedCell(table, [...("p" in family.labels ? roots : padded), ...indices]);
  if (own || levels.length > 2) return own;
  const [index] = family.indices;
  const other =
    family.borrows.always ||
    (index && indices[0] === index.low && family.borrows.first) ||
    (index && indices[0] === lastIndex(index, design) && family.borrows.last);
  return other ? storedCell(other, roots) : null;
}
