// The table of nearby designs, which differ from the one asked for in one dimension.

import { toAddress } from "./answer.js";
import { findCell } from "./cells.js";
import { designOrNull, designQuery, designText } from "./designs.js";
import { valueText } from "./digits.js";
import { byId, element, say, unbroken } from "./dom.js";

const NEIGHBOURS = 6;
const FURTHEST = 60; // steps from the design, in search of stored ones
const USUAL_ALPHAS = [0.1, 0.05, 0.01, 0.001];

/** The dimensions that can vary: each one's label, and the design `by` steps along it. */
function directions(family, design) {
  const sides = (design.levels ?? []).map((m, i) => ({
    label: family.factors > 2 ? `factor ${i + 1}` : ["rows", "columns"][i],
    moved: (by) => ({ ...design, levels: design.levels.map((one, j) => (j === i ? m + by : one)) }),
  }));
  const names = Object.keys(design).filter((name) => name !== "levels" && name !== "scale");
  const others = names.map((name) => ({
    label: name,
    moved: (by) => ({ ...design, [name]: design[name] + by }),
  }));
  return [...sides.reverse(), ...("p" in design ? others.reverse() : others)];
}

/** The first few stored designs from `start` steps away, on the side of `step`. */
function storedBeside(family, moved, start, step) {
  const found = [];
  for (let by = start; Math.abs(by) <= FURTHEST && found.length <= NEIGHBOURS; by += step) {
    const design = designOrNull(family, designQuery(family, moved(by)));
    const cell = design && findCell(family, design);
    if (cell) found.push({ by, design, cell });
  }
  return found;
}

function storedNeighbours(family, { moved }) {
  const found = [...storedBeside(family, moved, 0, 1), ...storedBeside(family, moved, -1, -1)];
  const nearest = found.sort((a, b) => Math.abs(a.by) - Math.abs(b.by)).slice(0, NEIGHBOURS + 1);
  return nearest.sort((a, b) => a.by - b.by);
}

export function drawNearby(found) {
  const ways = found ? directions(found.family, found.design) : [];
  const options = ways
    .map((way) => ({ label: way.label, designs: storedNeighbours(found.family, way) }))
    // F tests exist at every size, so they alone are no guide to a design that is not stored.
    .filter(({ designs }) => designs.some(({ cell }) => found.cell || !cell.degrees));
  byId("nearby").hidden = !options.length;
  if (!options.length) return;
  const { family, alpha } = found;
  const { label, designs } = options.find((one) => one.label === byId("vary").value) ?? options[0];
  byId("vary").replaceChildren(...options.map((one) => new Option(one.label)));
  byId("vary").value = label;

  const alphas = [...new Set([...USUAL_ALPHAS, alpha])]
    .filter((level) => designs.some(({ cell }) => cell.rowAt(level)))
    .sort((a, b) => b - a);
  const { statistic } = found.query;
  const test = { ...(alpha && { alpha }), ...(statistic && { statistic }) };
  const heads = ["Design", ...alphas.map((level) => (family.tail ? `α = ${level}` : "Mean"))];
  const lines = designs.map(({ by, design, cell }) => {
    const query = { family: family.name, ...designQuery(family, design), ...test };
    const link = element(
      "a",
      { href: toAddress(query) },
      ...unbroken(designText(family, design), /(?<=,)( )/),
    );
    const values = alphas.map((level) => {
      const row = cell.rowAt(level);
      const marks = by === 0 && level === alpha ? { class: "asked" } : {};
      return element("td", marks, row ? valueText(row, cell.support) : "");
    });
    const head = element("th", { scope: "row" }, link);
    return element("tr", by ? {} : { "aria-current": "true" }, head, ...values);
  });
  const header = element("tr", {}, ...heads.map((text) => element("th", { scope: "col" }, text)));
  byId("designs").replaceChildren(element("thead", {}, header), element("tbody", {}, ...lines));
  const simulated = designs.some(({ cell }) => alphas.some((level) => cell.rowAt(level)?.draws));
  const note = simulated && "The last digit or two of a simulated value are uncertain.";
  say("nearby-note", found.design.scale ? "These values are theta, which is x / (1 + x)." : note);
}

/** The table with tabs between its cells, which a spreadsheet pastes as columns. */
export function nearbyText() {
  const line = (row) => [...row.cells].map((cell) => cell.textContent).join("\t");
  return `${[...byId("designs").rows].map(line).join("\n")}\n`;
}
