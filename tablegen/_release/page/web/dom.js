// The page is changed only through these, so text from the address can never become markup.

export const byId = (id) => document.getElementById(id);

function filled(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.append(...children);
  return node;
}

export function element(tag, attributes = {}, ...children) {
  return filled(document.createElement(tag), attributes, children);
}

/** Text whose lines break only at the spaces that `between` captures. */
export function unbroken(text, between) {
  return text
    .split(between)
    .map((part) => (part === " " ? part : element("span", { class: "unbroken" }, part)));
}

export function shape(tag, attributes = {}, ...children) {
  return filled(document.createElementNS(byId("plot").namespaceURI, tag), attributes, children);
}

/** Give an element this text, and hide it if there is none. */
export function say(id, text) {
  // A live region is read out again whenever it is written to.
  if (byId(id).textContent !== (text || "")) byId(id).textContent = text || "";
  byId(id).hidden = !text;
}
