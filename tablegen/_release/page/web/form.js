// The form: filled from a query, and read back into one.

import { familyOf } from "./answer.js";
import { designOrNull, designQuery, findCell, levelTexts } from "./designs.js";
import { byId, element, say } from "./dom.js";
import { catalogue } from "./tables.js";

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

/** The names that give the size on the form: as in the query, or else the family's first. */
function sizeWay(family, query) {
  if ("n" in family.labels) return ["n"];
  const given = family.sizes.find((names) => names.some((name) => name in query));
  return given ?? family.sizes[0] ?? [];
}

function sizeFields(family, query) {
  const way = sizeWay(family, query);
  if (way[0] !== "levels") {
    return way.map((name) => field(name, name, family.labels[name], query[name]));
  }
  if (family.factors > 2) {
    const text = query.levels?.replace(/,\s*/g, ", ");
    return [field("levels", "levels", "Levels of each factor", text, { numeric: false })];
  }
  const [rows, ...columns] = levelTexts(query.levels ?? "");
  return [
    field("rows", "levels", "Rows", rows),
    field("columns", "levels", "Columns", columns.join()),
  ];
}

/** The query's design in the form's own terms, or as it was typed if it makes none. */
function inFormTerms(family, query) {
  const design = designOrNull(family, query);
  return design ? designQuery(family, design) : query;
}

/** The same query with its size given the other way: by p and q, or by rows and columns. */
export function otherWay({ levels, p, q, ...rest }) {
  const moved = (texts, by) => texts.map((text) => (/^\d+$/.test(text) ? `${+text + by}` : ""));
  if (byId("way").value === "levels") return { ...rest, levels: moved([p, q], 1).join() };
  const [rows, columns] = moved(levelTexts(levels ?? ""), -1);
  return { ...rest, p: rows, q: columns ?? "" };
}

export function fillForm(query) {
  const family = familyOf(query);
  byId("family").value = family?.name ?? "";
  say("purpose", family?.purpose);
  byId("design").hidden = !family;
  byId("testing").hidden = !family?.tail;
  byId("alpha").value = query.alpha ?? catalogue.alpha;
  byId("statistic").value = query.statistic ?? "";
  byId("ways").hidden = !family || family.sizes.length < 2 || "n" in family.labels;
  byId("choose-scale").hidden = !family?.theta;
  byId("scale").value = query.scale === "theta" ? "theta" : "x";
  if (!family) return;
  [byId("way").value] = sizeWay(family, query);
  const indices = family.indices.map(({ name, words, default: placeholder }) => {
    const numeric = !Object.keys(words).length;
    return field(name, name, family.labels[name], query[name], { numeric, placeholder });
  });
  byId("design").replaceChildren(...sizeFields(family, inFormTerms(family, query)), ...indices);
}

export function readForm() {
  const query = { family: byId("family").value };
  const testing = familyOf(query)?.tail ? [byId("alpha"), byId("statistic")] : [];
  for (const { name, value } of [...sizeInputs(), ...testing]) {
    query[name] = name in query ? `${query[name]},${value.trim()}` : value.trim();
  }
  if (query.levels) query.levels = levelTexts(query.levels).join();
  if (familyOf(query)?.theta && byId("scale").value === "theta") query.scale = "theta";
  return Object.fromEntries(Object.entries(query).filter(([, text]) => text));
}

/** The query for a test just chosen: for the same design if that is stored, else for an example. */
export function queryForFamily(before) {
  const family = catalogue.families[byId("family").value];
  const query = { family: family.name, ...family.example };
  if (family.tail) query.alpha = byId("alpha").value.trim() || String(catalogue.alpha);
  // Only levels and n mean the same in every test: p and q do not.
  const size = ["n", "levels"].find((name) => name in query && before[name]);
  const same = size ? { ...query, [size]: before[size] } : query;
  const design = designOrNull(family, same);
  return design && (findCell(family, design) || !family.stored) ? same : query;
}

export function markFault(refusal) {
  for (const input of byId("query").querySelectorAll("input, select")) {
    input.setAttribute("aria-invalid", input.name === refusal?.field);
  }
}
