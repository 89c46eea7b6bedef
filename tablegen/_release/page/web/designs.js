// From a query's text to a design, by the rules of designs.py. A design holds its size, in the way
// that it was given, and its indices as numbers. Roy's also holds the `scale` of its statistic,
// unless that is the usual one.

import { grouped } from "./digits.js";
import { levelTexts, wholeNumber } from "./typed.js";

/** A fault in the query. `field` is the name of the part at fault. */
export class Refusal extends Error {
  constructor(field, message) {
    super(message);
    this.field = field;
  }
}

export const quoted = (text) => `“${text.length > 40 ? `${text.slice(0, 40)}…` : text}”`;
export const crossed = (levels) => levels.join(" × ");

const ascending = (levels) => [...levels].sort((a, b) => a - b);
export const contrasts = (levels) => levels.reduce((count, m) => count * (m - 1), 1);

function whole(field, subject, text, low, high, context = "") {
  const number = wholeNumber(text ?? "");
  if (number >= low && number <= high) return number;
  const range = high < Infinity ? `from ${low} to ${grouped(high)}` : `of at least ${low}`;
  const allowed = low === high ? low : `a whole number ${range}`;
  const given = text ? `, not ${quoted(text)}` : "";
  throw new Refusal(field, `${subject} must be ${allowed}${context}${given}.`);
}

/** `rows` and `columns` stand for `levels` while the form's two fields do not hold two numbers. */
function readLevels({ levels, rows, columns }, factors) {
  const parts = levels === undefined ? [rows, columns] : levelTexts(levels);
  if (parts.length < 2 || parts.length > factors) {
    const wanted = factors > 2 ? `2 to ${factors} factors, as in 3, 3, 4` : "two factors";
    throw new Refusal("levels", `Give the number of levels of each of ${wanted}.`);
  }
  return parts.map((part, i) => {
    if (factors > 2) return whole("levels", "Each number of levels", part, 2, Infinity);
    const side = i ? "columns" : "rows";
    return whole(side, `The number of ${side}`, part, 2, Infinity);
  });
}

export function reduced(family, levels) {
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

function readRoots(family, query, way) {
  const [least, [smaller, larger]] = [family.least[0][0] - 1, family.most[0].map((m) => m - 1)];
  const p = whole("p", "p", query.p, least, family.sorted ? larger : smaller);
  const [low, high] = [family.qBelowP === "refuse" ? p : least, p > smaller ? smaller : larger];
  const when = ` when p = ${p}`;
  if (way === "groups") {
    const groups = whole("groups", "The number of groups", query.groups, low + 1, high + 1);
    const limits = [groups + p, groups + family.mostDf, `${when} and there are ${groups} groups`];
    const subjects = whole("subjects", "The number of subjects", query.subjects, ...limits);
    return { p, groups, subjects };
  }
  const q = whole("q", "q", query.q, low, high, when);
  return family.mostDf
    ? { p, q, df: whole("df", "df", query.df, p, family.mostDf, when) }
    : { p, q };
}

const waysGiven = (family, query) =>
  family.ways.filter(({ keys }) => keys.some((name) => name in query));

/** The way in which the query gives its size, or else the family's first. */
export const wayOf = (family, query) => waysGiven(family, query)[0] ?? family.ways[0];

function readSize(family, query) {
  const given = waysGiven(family, query);
  if (given.length > 1) {
    const [one, other] = given.map(({ keys }) => keys.filter((name) => name in query));
    throw new Refusal(
      one[0],
      `Give ${one.join(" and ")}, or ${other.join(" and ")}, but not both.`,
    );
  }
  const [way] = wayOf(family, query).keys;
  if ("n" in family.labels) {
    const text = way === "levels" ? String(contrasts(readLevels(query, family.factors))) : query.n;
    return { n: whole("n", "n", text, family.least, family.most) };
  }
  if (way !== "levels") return way ? readRoots(family, query, way) : {};
  const levels = readLevels(query, family.factors);
  checkLevels(family, levels);
  return { levels };
}

/** The design as the package takes it: with degrees of freedom for groups and subjects. */
export function inDegrees({ groups, subjects, ...design }) {
  return groups ? { ...design, q: groups - 1, df: subjects - groups } : design;
}

/** The highest value of an index in a design of this size. */
export function lastIndex(index, { n, levels, p, q }) {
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
  const part = ([name, text]) => {
    if (name === "levels") return crossed(design.levels);
    return name === "groups" || name === "subjects" ? `${text} ${name}` : `${name} = ${text}`;
  };
  return Object.entries(designQuery(family, design)).map(part).join(", ");
}
