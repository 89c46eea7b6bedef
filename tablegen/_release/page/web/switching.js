// What becomes of a query when the visitor changes the test, or the way to give its size.

import { familyOf } from "./answer.js";
import { wayOf } from "./designs.js";
import { levelTexts, wholeNumber } from "./typed.js";

// The visitor's own entries, the latest first, so that they outlast a test that cannot take them.
// A size is known by the label of its way, since p and q do not mean the same in every test.
let sizes = [];
let indices = {};

const picked = (query, names) =>
  Object.fromEntries(names.filter((name) => query[name]).map((name) => [name, query[name]]));
const indexNames = (family) => family.indices.map((index) => index.name);

export function forget() {
  [sizes, indices] = [[], {}];
}

export function remember(query) {
  const family = familyOf(query);
  if (!family) return;
  Object.assign(indices, picked(query, indexNames(family)));
  const { label, names } = wayOf(family, query);
  const size = picked(query, names);
  if (!Object.keys(size).length) return;
  sizes = [{ label, size }, ...sizes.filter((other) => other.label !== label)];
}

/** The query for a test just chosen, and a note on all that is not the visitor's own. */
export function forFamily(family, before) {
  const own = sizes.find(
    ({ label, size }) =>
      family.ways.some((way) => way.label === label) &&
      (!size.levels || levelTexts(size.levels).length <= family.factors),
  );
  const names = indexNames(family);
  const design = own
    ? { ...own.size, ...picked(family.example, names), ...picked(indices, names) }
    : family.example;
  const notes = [];
  if (own) {
    notes.push("Your design is kept.");
    const examples = names.filter((name) => !indices[name]);
    notes.push(...examples.map((name) => `The value of ${name} is an example.`));
  } else if (sizes.length) {
    notes.push(
      "This test takes another kind of design, so this is an example. Back returns to yours.",
    );
  } else notes.push("This design is an example. Type your own.");
  if (before.statistic) notes.push("Each test has its own statistic, so that field is now empty.");
  return { query: { family: family.name, ...design }, note: notes.join(" ") };
}

/** The same query with its size given in the way that begins with `key`. */
export function inWay(key, query) {
  const { levels, rows, columns, p, q, df, groups, subjects, ...rest } = query;
  const sum = (text, by) => (wholeNumber(text ?? "") + by || "").toString();
  const [m1, m2] = levels ? levelTexts(levels) : [rows, columns];
  const count = wholeNumber(groups ?? sum(q, 1));
  const size = {
    levels: { rows: sum(p, 1), columns: sum(q, 1), df },
    p: { p: sum(m1, -1), q: sum(m2, -1), df },
    groups: { p, groups: sum(q, 1), subjects: sum(df, count) },
    q: { p, q: sum(groups, -1), df: sum(subjects, -count) },
  }[key];
  return { ...rest, ...size };
}
