// A query, which is text by name as in the address, and its answer.

import { findCell, supportOf } from "./cells.js";
import { designQuery, inDegrees, quoted, Refusal, readDesign } from "./designs.js";
import { short, valueText } from "./digits.js";
import { pvalue } from "./interpolation.js";
import { catalogue } from "./tables.js";
import { readings } from "./typed.js";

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

/** A percentage above 50 is a confidence level, and surely not the size of a test. */
function readAlpha(text) {
  if (!text) return catalogue.alpha;
  const [number] = readings(text.replace(/\s*%$/, ""));
  const isPercent = text.endsWith("%");
  if (isPercent && number > 0 && number <= 50) return Number(short(number / 100));
  if (!isPercent && number > 0 && number < 1) return number;
  let hint = "";
  if (number > 50 && number < 100) {
    hint = ` For ${number}% confidence, write ${short(1 - number / 100, 10)}.`;
  } else if (number >= 1 && number <= 50) hint = ` For ${number}%, write ${short(number / 100)}.`;
  const fault = `The level α must be a number between 0 and 1, not ${quoted(text)}.`;
  throw new Refusal("alpha", fault + hint);
}

function readStatistic(text, { family, design, cell }) {
  if (!text) return null;
  const refusal = (message) => new Refusal("statistic", message);
  const meant = readings(text);
  if (!meant.length) throw refusal(`The statistic must be a finite number, not ${quoted(text)}.`);
  if (design.scale && meant[0] >= 1) {
    throw refusal(
      "Theta is always below 1. If this is the eigenvalue x itself, choose that scale.",
    );
  }
  const [low, high] = cell?.support ?? supportOf(family, design);
  const possible = meant.filter((x) => x >= low && x <= high);
  if (possible.length === 1) return possible[0];
  if (possible.length) {
    throw refusal(
      `${quoted(text)} could be ${possible.join(" or ")}. Write the one that you mean.`,
    );
  }
  const range =
    high < Infinity
      ? `between ${short(low, 6)} and ${short(high, 6)}`
      : `at least ${short(low, 6)}`;
  throw refusal(
    `The statistic ${short(meant[0])} is impossible: in this design it is always ${range}. ` +
      "Check the design, and how the statistic is defined.",
  );
}

function checkNames(family, query) {
  const sizes = family.ways.flatMap((way) => [...way.names, ...way.keys]);
  const names = [...new Set(sizes), ...family.indices.map((index) => index.name)];
  if (family.tail) names.push("alpha", "statistic");
  if (family.theta) names.push("scale");
  const unknown = Object.keys(query).find((name) => name !== "family" && !names.includes(name));
  if (unknown !== undefined) {
    const takes = `${family.name} takes ${names.join(", ")}`;
    throw new Refusal("family", `The address has ${quoted(unknown)}, but ${takes}.`);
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
  const row = cell?.rowAt(alpha) ?? null;
  const found = { query, family, design, alpha, cell, row, upper: family.tail === "upper" };
  found.value = row && valueText(row, cell.support);
  if (row && family.theta) {
    const other = findCell(family, { ...design, scale: design.scale ? undefined : "theta" });
    found.otherValue = valueText(other.rowAt(alpha), other.support);
  }
  try {
    found.statistic = readStatistic(query.statistic, found);
  } catch (refusal) {
    if (!(refusal instanceof Refusal)) throw refusal;
    return { ...found, statistic: null, refusal };
  }
  if (cell && found.statistic !== null) {
    found.p = cell.test?.(found.statistic) ?? pvalue(cell, found.upper, found.statistic);
    if (row) found.rejects = rejects(row, found.upper, found.statistic);
    else if (found.p.most <= alpha || found.p.least > alpha) found.rejects = found.p.most <= alpha;
  }
  return found;
}

/** The query as the package takes it. It is made of parsed numbers, never of typed text. */
function packageQuery({ family, design: { scale, ...design }, alpha, statistic }) {
  const given = scale && statistic !== null ? short(statistic / (1 - statistic)) : statistic;
  const dimensions = designQuery(family, inDegrees(design));
  return { dimensions, alpha: family.tail && alpha, statistic: given };
}

/** The command that gives the same answer. */
export function command(found) {
  const { dimensions, ...others } = packageQuery(found);
  const options = Object.entries({ ...dimensions, ...others }).filter(([, x]) => x !== null);
  const words = options.map(([name, value]) => `--${name} ${value}`);
  return ["tablegen query", found.family.name, ...words].join(" ");
}

/** The same in Python: a call for the critical value, and one for the p-value. */
export function pythonCalls(found) {
  const { dimensions, alpha, statistic } = packageQuery(found);
  const literal = (text) =>
    text.includes(",") ? `(${text.replaceAll(",", ", ")})` : /^\d/.test(text) ? text : `"${text}"`;
  const keywords = Object.entries(dimensions).map(([name, text]) => `${name}=${literal(text)}`);
  const call = (name, ...first) =>
    `tablegen.${name}(${[`"${found.family.name}"`, ...first, ...keywords].join(", ")})`;
  const calls = [alpha ? call("critical_value", alpha) : call("lookup")];
  return statistic === null ? calls : [...calls, call("pvalue", statistic)];
}
