// The form: filled from a query, and read back into one.

import { familyOf } from "./answer.js";
import { designOrNull, designQuery, inDegrees, wayOf } from "./designs.js";
import { byId, element, say } from "./dom.js";
import { catalogue } from "./tables.js";
import { levelTexts, wholeNumber } from "./typed.js";

const sizeInputs = () => [...byId("design").querySelectorAll("input")];

export function listFamilies() {
  const groups = new Map();
  for (const family of Object.values(catalogue.families)) {
    const label = family.stored ? family.heading : "Not stored here: computed by a command";
    if (!groups.has(label)) groups.set(label, element("optgroup", { label }));
    groups.get(label).append(new Option(family.title, family.name));
  }
  const isStored = (group) => catalogue.families[group.firstChild.value].stored;
  byId("family").append(...[...groups.values()].sort((a, b) => isStored(b) - isStored(a)));
}

function field(id, name, label, value, { numeric = true, placeholder = "" } = {}) {
  const inputmode = numeric ? "numeric" : "text";
  const input = element("input", { id, name, inputmode, placeholder, spellcheck: "false" });
  input.value = value ?? "";
  return element("div", {}, element("label", { for: id }, label), input);
}

/** Contrasts are always asked for as n, though an address may give them as levels. */
const formWay = (family, query) => ("n" in family.labels ? family.ways[0] : wayOf(family, query));

function sizeFields(family, query) {
  const { names } = formWay(family, query);
  if (names[0] !== "levels") {
    return names.map((name) => field(name, name, family.labels[name], query[name]));
  }
  const levels = levelTexts(query.levels ?? "");
  if (family.factors > 2) {
    const text = levels.join(", ");
    return [field("levels", "levels", "Levels of each factor", text, { numeric: false })];
  }
  return [
    field("rows", "levels", "Rows", query.rows ?? levels[0]),
    field("columns", "levels", "Columns", query.columns ?? levels.slice(1).join()),
  ];
}

/** The query's design in the form's own terms, or as it was typed if it makes none. */
function inFormTerms(family, query) {
  const design = designOrNull(family, query);
  return design ? designQuery(family, design) : query;
}

export function fillForm(query) {
  const family = familyOf(query);
  byId("family").value = family?.name ?? "";
  say("purpose", family?.purpose);
  byId("design").hidden = !family;
  byId("testing").hidden = !family?.tail;
  byId("alpha").value = query.alpha ?? catalogue.alpha;
  byId("statistic").value = query.statistic ?? "";
  byId("ways").hidden = !family || family.ways.length < 2 || "n" in family.labels;
  byId("choose-scale").hidden = !family?.theta;
  byId("scale").value = query.scale === "theta" ? "theta" : "x";
  if (!family) return;
  byId("way").replaceChildren(...family.ways.map((way) => new Option(way.label, way.keys[0])));
  [byId("way").value] = formWay(family, query).keys;
  const indices = family.indices.map(({ name, words, default: placeholder }) => {
    const numeric = !Object.keys(words).length;
    return field(name, name, family.labels[name], query[name], { numeric, placeholder });
  });
  byId("design").replaceChildren(...sizeFields(family, inFormTerms(family, query)), ...indices);
}

/** The design's fields, with whole numbers in plain digits. An empty one still names its way. */
function readDesignFields() {
  const plain = (text) => (Number.isSafeInteger(wholeNumber(text)) ? `${wholeNumber(text)}` : text);
  const texts = sizeInputs().map(({ id, value }) => {
    return [id, id === "levels" ? levelTexts(value).map(plain).join() : plain(value.trim())];
  });
  const { rows, columns, ...others } = Object.fromEntries(texts);
  if (rows === undefined) return others;
  const isLayout = wholeNumber(rows) >= 0 && wholeNumber(columns) >= 0;
  return { ...(isLayout ? { levels: `${rows},${columns}` } : { rows, columns }), ...others };
}

export function readForm() {
  const query = { family: byId("family").value, ...readDesignFields() };
  for (const name of familyOf(query)?.tail ? ["alpha", "statistic"] : []) {
    if (byId(name).value.trim()) query[name] = byId(name).value.trim();
  }
  if (familyOf(query)?.theta && byId("scale").value === "theta") query.scale = "theta";
  return query;
}

/** Say under the fields what they mean, and which degrees of freedom groups and subjects give. */
export function guideFields(query) {
  const family = familyOf(query);
  const design = family && designOrNull(family, query);
  const { q, df } = design?.groups ? inDegrees(design) : {};
  const given = q ? `So the hypothesis has q = ${q}, and the error has df = ${df}. ` : "";
  const guide = family ? given + (formWay(family, query).guide ?? "") : "";
  say("guide", guide.replace(/ ([=−]) /g, "\u00a0$1\u00a0")); // a formula stays on one line
}

/** Mark the field at fault, and put the message under its row of the form. */
export function showFault(refusal) {
  const inputs = [...byId("query").querySelectorAll("input, select")];
  const faulty = inputs.filter(({ id, name }) => refusal && [id, name].includes(refusal.field));
  for (const input of inputs) {
    input.setAttribute("aria-invalid", faulty.includes(input));
    input.setAttribute("aria-errormessage", "message");
  }
  say("message", refusal?.message);
  if (!refusal) return;
  const row = faulty[0]?.closest(".row:not([hidden])") ?? byId("design");
  if (row.nextElementSibling !== byId("fault")) row.after(byId("fault"));
  requestAnimationFrame(() => byId("message").scrollIntoView({ block: "nearest" }));
}
