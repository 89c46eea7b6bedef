// A query, which is text by name as in the address, and its answer.

import { designQuery, findCell, quoted, Refusal, readDesign, sizeNames } from "./designs.js";
import { short, valueText } from "./digits.js";
import { pvalue } from "./interpolation.js";
import { catalogue } from "./tables.js";

export function familyOf(query) {
  const name = query.family ?? "";
  return Object.hasOwn(catalogue.families, name) ? catalogue.families[name] : null;
}

export function fromAddress(hash) {
  const parts = [...new URLSearchParams(hash.replace(/^#/, ""))];
  return Object.fromEntries(parts.map(([name, text]) => [name, text.trim()]));
}

export function toAddress(query) {
  return `#${new URLSearchParams(query).toString().replaceAll("%2C", ",")}`;
}

function decimal(text) {
  return /^[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?$/i.test(text) ? Number(text) : Number.NaN;
}

const commaHint = (text) => (/^\d*,\d+$/.test(text) ? " Write decimals with a point." : "");

function readAlpha(text) {
  const alpha = text ? decimal(text) : catalogue.alpha;
  if (alpha > 0 && alpha < 1) return alpha;
  const percent = decimal(text.replace(/\s*%$/, ""));
  const hint =
    percent >= 1 && percent < 100 ? ` For ${percent}%, write ${short(percent / 100)}.` : "";
  const fault = `The level α must be a number between 0 and 1, not ${quoted(text)}.`;
  throw new Refusal("alpha", fault + hint + commaHint(text));
}

function readStatistic(text, family, cell) {
  if (!text) return null;
  const x = decimal(text);
  if (!Number.isFinite(x)) {
    const fault = `The statistic must be a finite number, not ${quoted(text)}.`;
    throw new Refusal("statistic", fault + commaHint(text));
  }
  const [low, high] = cell?.support ?? [family.bounds[0], family.bounds[1] ?? Infinity];
  if (x >= low && x <= high) return x;
  const range =
    high < Infinity
      ? `between ${short(low, 6)} and ${short(high, 6)}`
      : `at least ${short(low, 6)}`;
  throw new Refusal(
    "statistic",
    `The statistic ${short(x)} is impossible: in this design it is always ${range}. ` +
      "Check the design, and how the statistic is defined.",
  );
}

function checkNames(family, query) {
  const names = [...sizeNames(family).flat(), ...family.indices.map((index) => index.name)];
  if (family.tail) names.push("alpha", "statistic");
  const unknown = Object.keys(query).find((name) => name !== "family" && !names.includes(name));
  if (unknown !== undefined) {
    const takes = `${family.name} takes ${names.join(", ")}`;
    throw new Refusal("", `The address has ${quoted(unknown)}, but ${takes}.`);
  }
}

/** True or false; null if the statistic and the critical value agree in every digit held. */
function rejects(row, upper, x) {
  return Math.abs(x - row.value) <= row.doubt ? null : x > row.value === upper;
}

/**
 * All that the page shows. `cell` is null if the design is not stored, and `row` if the level is
 * not. A bad statistic leaves the critical value standing, and is reported as `refusal`.
 */
export function answer(query) {
  const family = familyOf(query);
  if (!family) {
    const fault = query.family
      ? `There is no test named ${quoted(query.family)}`
      : "No test is named";
    throw new Refusal("family", `${fault} in the address. Choose one from the list.`);
  }
  checkNames(family, query);
  const design = readDesign(family, query);
  const alpha = family.tail ? readAlpha(query.alpha) : 0;
  const cell = findCell(family, design);
  const row = cell?.rows.find((one) => one.alpha === alpha) ?? null;
  const found = { family, design, alpha, cell, row, upper: family.tail === "upper" };
  found.value = row && valueText(row, cell.support);
  try {
    found.statistic = readStatistic(query.statistic, family, cell);
  } catch (refusal) {
    if (!(refusal instanceof Refusal)) throw refusal;
    return { ...found, statistic: null, refusal };
  }
  if (cell && found.statistic !== null) {
    found.p = pvalue(cell, found.upper, found.statistic);
    if (row) found.rejects = rejects(row, found.upper, found.statistic);
    else if (found.p.most <= alpha || found.p.least > alpha) found.rejects = found.p.most <= alpha;
  }
  return found;
}

/** The command that gives the same answer. It is made of parsed numbers, never of typed text. */
export function command({ family, design, alpha, statistic }) {
  const options = designQuery(family, design);
  if (family.tail) options.alpha = alpha;
  if (statistic !== null) options.statistic = statistic;
  const words = Object.entries(options).map(([name, value]) => `--${name} ${value}`);
  return ["tablegen query", family.name, ...words].join(" ");
}
