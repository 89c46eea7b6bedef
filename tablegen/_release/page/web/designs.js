// From a query's text to a design, and from a design to its cell, by the rules of designs.py.
// A design holds `levels` or `n`, and its indices as numbers.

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
  const [a, b] = levels.length > 2 ? ascending(levels).slice(-2) : levels;
  if (!family.least.some(([rows, columns]) => a >= rows && b >= columns)) {
    const least = family.least.filter(([rows, columns]) => !family.sorted || rows <= columns);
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

function readSize(family, query) {
  if (family.size === "n") {
    const text =
      "levels" in query ? String(contrasts(readLevels(query.levels, CONTRAST_FACTORS))) : query.n;
    return { n: whole("n", "n", text ?? "", family.least, family.most) };
  }
  const levels =
    "p" in query || "q" in query
      ? ["p", "q"].map((name) => whole("levels", name, query[name] ?? "", 1, Infinity) + 1)
      : readLevels(query.levels ?? "", family.factors);
  checkLevels(family, levels);
  return { levels };
}

/** The highest value of an index in a design of this size. */
function lastIndex(index, { n, levels }) {
  return index.high ?? (n ?? Math.min(...levels) - 1) - index.short;
}

function readIndex(index, text, size) {
  const last = lastIndex(index, size);
  if (!text && index.default === "last") return last;
  const given = text || (index.default ?? "");
  if (Object.hasOwn(index.words, given)) return index.words[given];
  const words = Object.keys(index.words).map((word) => ` or ${quoted(word)}`);
  const design = size.n ? ` when n = ${size.n}` : ` when the table is ${crossed(size.levels)}`;
  const context = index.high ? words.join("") : design;
  return whole(index.name, index.name, given, index.low, last, context);
}

/** The names that can give a design's size, one list for each way. */
export function sizeNames(family) {
  if (family.size === "n") return family.takesLevels ? [["n"], ["levels"]] : [["n"]];
  return family.size === "roots" ? [["levels"], ["p", "q"]] : [["levels"]];
}

export function readDesign(family, query) {
  const ways = sizeNames(family).filter((names) => names.some((name) => name in query));
  if (ways.length > 1) {
    const [one, other] = ways.map((names) => names.join(" and "));
    throw new Refusal(ways[0][0], `Give ${one}, or ${other}, but not both.`);
  }
  const design = readSize(family, query);
  for (const index of family.indices) {
    design[index.name] = readIndex(index, query[index.name], design);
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
  const query = design.levels ? { levels: design.levels.join() } : { n: String(design.n) };
  for (const { name, words } of family.indices) {
    query[name] =
      Object.keys(words).find((word) => words[word] === design[name]) ?? `${design[name]}`;
  }
  return query;
}

export function designText(family, design) {
  const parts = Object.entries(designQuery(family, design));
  return parts
    .map(([name, text]) => (name === "levels" ? crossed(design.levels) : `${name} = ${text}`))
    .join(", ");
}

/** The design's stored rows, from its family's table or one with the same law; else null. */
export function findCell(family, design) {
  const indices = family.indices.map((index) => design[index.name]);
  if (design.n) return storedCell(family.name, [design.n, ...indices]);
  const levels = reduced(family, design.levels);
  const roots = levels.map((m) => m - 1);
  const padded = Array.from({ length: family.factors }, (_, i) => levels[i] ?? 0);
  const own = storedCell(family.name, [...(family.size === "roots" ? roots : padded), ...indices]);
  if (own || levels.length > 2) return own;
  const [index] = family.indices;
  const other =
    family.borrows.always ||
    (index && indices[0] === index.low && family.borrows.first) ||
    (index && indices[0] === lastIndex(index, design) && family.borrows.last);
  return other ? storedCell(other, roots) : null;
}
