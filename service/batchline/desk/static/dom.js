// Builds elements. A string always becomes text, so a name is never markup.

export const byId = (id) => document.getElementById(id);

export function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  fill(made, ...children);
  return made;
}

// Children may be nested in arrays, and those that are empty or false are left out.
export function fill(parent, ...children) {
  const focused = parent.contains(document.activeElement) && document.activeElement.id;
  parent.replaceChildren(...children.flat(Infinity).filter(Boolean));
  if (focused) byId(focused)?.focus();
}

export const button = (text, onclick, properties = {}) =>
  element("button", { type: "button", onclick, ...properties }, text);

export const list = (items, properties = {}) =>
  element("ul", properties, items.map((item) => element("li", {}, item)));

export const hint = (text) => element("p", { className: "hint" }, text);

export const section = (title, ...children) =>
  element("section", {}, element("h2", {}, title), children);

export function cells(tag, row, alignment = "") {
  return row.map((cell, n) => element(tag, alignment[n] === ">" ? { className: "n" } : {}, cell));
}

export function table({ headers, rows, alignment }) {
  const head = element("thead", {}, element("tr", {}, cells("th", headers, alignment)));
  const body = element("tbody", {}, rows.map((row) => element("tr", {}, cells("td", row, alignment))));
  return element("div", { className: "table" }, element("table", {}, head, body));
}

export const faultTable = (faults) =>
  table({ headers: ["Where", "What"], rows: faults.map(({ place, message }) => [place, message]) });

export const counted = (count, noun) => `${count.toLocaleString("en")} ${noun}${count === 1 ? "" : "s"}`;
