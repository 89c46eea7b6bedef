// The address holds the query. The form writes to it, and everything else follows from it.

import { answer, familyOf, fromAddress, toAddress } from "./answer.js";
import { Refusal } from "./designs.js";
import { byId, say } from "./dom.js";
import { fillForm, guideFields, listFamilies, readForm, showFault } from "./form.js";
import { drawNearby, nearbyText } from "./nearby.js";
import { drawPlot } from "./plot.js";
import { showResult } from "./result.js";
import { forFamily, forget, inWay, remember } from "./switching.js";
import { catalogue } from "./tables.js";

let asked = {};
let shown = null;
let plotWidth = 600;

function show(query, note = "") {
  let refusal;
  asked = query;
  try {
    shown = answer(query);
    refusal = shown.refusal;
  } catch (error) {
    if (!(error instanceof Refusal)) throw error;
    [shown, refusal] = [null, error];
  }
  say("note", note);
  guideFields(query);
  showResult(shown, familyOf(query));
  drawPlot(shown, plotWidth);
  drawNearby(shown);
  showFault(refusal);
  for (const button of byId("levels-in-use").children) {
    button.setAttribute("aria-pressed", Number(button.value) === shown?.alpha);
  }
}

function followAddress(url) {
  const given = fromAddress(new URL(url).hash);
  const { query, note } = Object.keys(given).length ? { query: given } : catalogue.first;
  // A test alone opens at its example.
  const whole = Object.keys(query).length > 1 ? query : { ...query, ...familyOf(query)?.example };
  forget();
  if (Object.keys(given).length > 1) remember(given);
  const hadFocus = byId("designs").contains(document.activeElement);
  fillForm(whole);
  show(whole, note);
  if (hadFocus) byId("designs").querySelector("[aria-current] a")?.focus();
}

function ask() {
  const query = readForm();
  history.replaceState(null, "", toAddress(query));
  remember(query);
  show(query);
}

/** Each test has its own entry in the history, so that Back returns to the last one as it was. */
function changeTest() {
  const { query, note } = forFamily(catalogue.families[byId("family").value], asked);
  fillForm({ ...query, alpha: byId("alpha").value });
  history.pushState(null, "", toAddress(readForm()));
  show(readForm(), note);
}

function copies(button, source, text = () => byId(source).textContent) {
  const label = byId(button).textContent;
  byId(button).addEventListener("click", async () => {
    try {
      await navigator.clipboard.writeText(text());
      say(button, "Copied");
    } catch {
      getSelection().selectAllChildren(byId(source));
      say(button, "Selected: now copy");
    }
    setTimeout(() => say(button, label), 2000);
  });
}

byId("query").addEventListener("submit", (event) => event.preventDefault());
byId("query").addEventListener("input", ({ target }) => {
  if (target.id === "family") return changeTest();
  if (target.id === "way") fillForm(inWay(target.value, readForm()));
  ask();
});
byId("levels-in-use").addEventListener("click", ({ target }) => {
  if (!target.value) return;
  byId("alpha").value = target.value;
  ask();
});
byId("vary").addEventListener("change", () => drawNearby(shown));
copies("copy-table", "designs", nearbyText);
copies("copy-command", "command");
copies("copy-python", "python");
copies("copy-citation", "citation");
addEventListener("hashchange", ({ newURL }) => followAddress(newURL));
new ResizeObserver(([{ contentRect }]) => {
  plotWidth = contentRect.width || plotWidth;
  drawPlot(shown, plotWidth);
}).observe(byId("figure"));

listFamilies();
byId("loading").remove();
byId("lookup").hidden = false;
followAddress(location.href);
