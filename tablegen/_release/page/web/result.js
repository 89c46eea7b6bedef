// The answer in words.

import { command, pythonCalls } from "./answer.js";
import { lender } from "./cells.js";
import { designText, wayOf } from "./designs.js";
import { grouped, short } from "./digits.js";
import { byId, element, say, unbroken } from "./dom.js";
import { catalogue } from "./tables.js";

const TITLE = document.title;

const degreesText = ({ degrees }) => `on ${degrees.map(grouped).join(" and ")} df`;

function originText({ cell, row: { draws, error } }) {
  if (cell.degrees) return `Exact. With one root, this is an F test ${degreesText(cell)}.`;
  if (!draws) return `Exact. Error at most ${short(error, 2)}, before rounding.`;
  return `Simulated. Standard error ${short(error, 2)}, from ${grouped(draws)} draws.`;
}

function pvalueText({ least, most }) {
  if (least === most) return most < 1e-4 ? most.toExponential(3) : most.toPrecision(4);
  if (least === 0) return most === 1 ? "not stored" : `< ${short(most)}`;
  return most === 1 ? `> ${short(least)}` : `${short(least)} to ${short(most)}`;
}

function pvalueOrigin({ cell, p: { least, most, draws, f } }) {
  if (cell.degrees) return `Exact, from F = ${short(f, 6)}.`;
  if (least < most) return "The stored quantiles give only this bound.";
  if (!draws) return "Interpolated between exact quantiles.";
  return `Simulated. Standard error ${short(Math.sqrt((most * (1 - most)) / draws), 2)}.`;
}

function verdictText({ rejects, alpha, upper, statistic, row }) {
  if (rejects === undefined) return "";
  if (rejects === null) return "The statistic equals the critical value to every digit held here.";
  const verdict = `${rejects ? "Significant" : "Not significant"} at α = ${alpha}`;
  if (!row) return `${verdict}.`;
  const side = rejects === upper ? "above" : "below";
  const close = row.draws && Math.abs(statistic - row.value) < 2 * row.error;
  const caution = close ? ", but within two standard errors of it" : "";
  return `${verdict}: ${short(statistic)} is ${side} the critical value${caution}.`;
}

function scalesText({ family, design, otherValue }) {
  if (!family.theta) return "";
  const scale = design.scale ? "the eigenvalue x" : "theta, which is x / (1 + x)";
  const other = otherValue ? `As ${scale}, the critical value is ${otherValue}.` : "";
  return design.scale ? `${other} The command below takes and prints x.`.trim() : other;
}

function storedText({ query, family, design }) {
  const { label, stored } = wayOf(family, query);
  const other = catalogue.families[lender(family, design)];
  const range = other?.ways.find((way) => way.label === label)?.stored || stored;
  if (!range) return "This test is not stored.";
  const exchanged = family.sorted && !family.mostDf ? ", with the sizes in any order" : "";
  return `This design is outside the stored tables, which have ${range}${exchanged}.`;
}

function levelsText({ cell, alpha }) {
  const levels = cell.degrees ? [] : cell.rows.map((row) => row.alpha);
  const nearest = [levels.find((one) => one < alpha), levels.findLast((one) => one > alpha)];
  const [first, second] = nearest.filter(Boolean).map((level) => short(level));
  const advice = second ? ` The nearest are ${first} and ${second}.` : ` The nearest is ${first}.`;
  return `The level α = ${alpha} is not stored.${first ? advice : ""}`;
}

/** What the page cannot answer, and why; nothing if it has the design and the level. */
function missingText(found) {
  if (!found.cell) return `${storedText(found)} The command below computes the answer.`;
  return found.row ? "" : `${levelsText(found)} The command below computes its critical value.`;
}

/** The browser's title, by which tabs, bookmarks and the history tell answers apart. */
function titleText(found, family) {
  if (!found) return family?.title ?? TITLE;
  const { design, value, alpha, statistic, p } = found;
  const parts = [family.title, design.scale, designText(family, design), alpha && `α = ${alpha}`];
  const observed = statistic === null ? "" : `; statistic ${short(statistic)}`;
  const answers = `${value ? `: ${value}` : ""}${observed}${p ? `, p-value ${pvalueText(p)}` : ""}`;
  return parts.filter(Boolean).join(", ") + answers;
}

function showDefinition(family) {
  const parts = family.statistic.split(/\[(.+?)\]/);
  const nodes = parts.map((text, i) => (i % 2 ? element("sub", {}, text) : text));
  byId("definition").replaceChildren(...nodes);
  say("source", family.source && `Source: ${family.source}.`);
}

export function showResult(found, family) {
  document.title = titleText(found, family);
  byId("answer").hidden = !found;
  byId("about").hidden = !family;
  if (family) showDefinition(family);
  const { row, p, alpha } = found ?? {};
  say("heading-test", found && family.title);
  say("heading-design", found && designText(family, found.design));

  byId("critical").hidden = !row;
  const rule = `${found?.upper ? "Upper" : "Lower"} critical value at α = ${alpha}`;
  say("critical-label", row && (family.tail ? rule : "Expected value"));
  say("critical-value", found?.value);
  say("critical-origin", row && originText(found));
  say("scales", found && scalesText(found));

  byId("observed").hidden = !p;
  say("pvalue", p && pvalueText(p));
  say("pvalue-origin", p && pvalueOrigin(found));
  say("verdict", found && verdictText(found));
  byId("verdict").classList.toggle("rejects", Boolean(found?.rejects));
  const level =
    alpha > 0.5 && `If ${alpha} is a confidence level, you may mean ${short(1 - alpha, 6)}.`;
  say("hint", level && `α is the size of the test. ${level}`);

  const missing = found && missingText(found);
  say("missing", missing);
  const isBound = p && p.least < p.most;
  const use = isBound ? "This command computes the p-value:" : "From the command line:";
  say("command-label", found && (missing ? "This command computes the answer:" : use));
  // A line may break between options, but not at their hyphens.
  byId("command").replaceChildren(...(found ? unbroken(command(found), /( )(?=--)/) : []));
  const needed = Boolean(missing || isBound);
  byId("in-python").hidden = !needed;
  say("python", needed && ["import tablegen", ...pythonCalls(found)].join("\n"));
  byId("computing").classList.toggle("needed", needed);
}
