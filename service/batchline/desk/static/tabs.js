// The tabs beside the chart's. Each is filled only while it is in view.

import { button, byId, counted, element, faultTable, fill, hint, list, section, table } from "./dom.js";

const NAMES = ["chart", "report", "dispatch", "stock", "revisions", "promise", "notes"];

export class Tabs {
  current = "chart";
  #filledFrom = new Map();

  constructor(desk) {
    this.desk = desk;
    byId("print").onclick = () => print();
    byId("dispatch-line").onchange = byId("dispatch-day").onchange = filterSheets;
    byId("promise").onsubmit = (event) => {
      event.preventDefault();
      desk.attempt(() => this.#askForPromise(event.target.elements));
    };
  }

  reset() {
    this.current = "chart";
    this.#filledFrom.clear();
    fill(byId("answer"));
  }

  show() {
    const { session } = this.desk;
    const { view } = session;
    const remarks = remarksOf(session);
    const isPlant = session.kind === "plant";
    const titles = {
      chart: view?.chart && "Chart and orders",
      report: view?.report && (view.kind === "plan" ? "Plan" : "Comparison"),
      dispatch: view?.chart && "Dispatch lists",
      stock: view?.chart && "Stock and utilities",
      revisions: isPlant && "Revisions",
      promise: isPlant && "Promise an order",
      notes: (remarks.length || !view) && (remarks.length ? `Notes and warnings (${remarks.length})` : "The case"),
    };
    const names = NAMES.filter((name) => titles[name]);
    const shown = names.includes(this.current) ? this.current : names[0];
    const tab = (name) => button(titles[name], () => this.#open(name), { id: `to-${name}`, role: "tab", ariaSelected: name === shown });
    fill(byId("tabs"), names.map(tab));
    for (const name of NAMES) byId(`tab-${name}`).hidden = name !== shown;
    const from = shown === "revisions" ? `${session.latest} ${session.shown.revision}` : view;
    if (this.#filledFrom.has(shown) && this.#filledFrom.get(shown) === from) return;
    this.#filledFrom.set(shown, from);
    const isCurrent = () => this.desk.session === session && this.#filledFrom.get(shown) === from;
    this.#fill(shown, session, isCurrent).catch((error) => {
      this.#filledFrom.delete(shown);
      this.desk.complain(error);
    });
  }

  #open(name) {
    this.current = name;
    this.desk.render();
  }

  // The HTML that is set here comes from the reports' templates, which escape every name.
  async #fill(name, session, isCurrent) {
    const panel = byId(`tab-${name}`);
    if (name === "report") panel.innerHTML = session.view.report;
    if (name === "notes") fill(panel, notes(session));
    if (name === "promise") offer(byId("promise").elements.material, session.shown.materials);
    if (name === "revisions") await this.#listRevisions(session, isCurrent);
    if (name !== "stock" && name !== "dispatch") return;
    const holder = name === "stock" ? panel : byId("sheets");
    fill(holder, hint("…"));
    const html = await session.panel(name);
    if (!isCurrent()) return;
    holder.innerHTML = html;
    if (name === "dispatch") listSheets(session.view.isSound);
    else if (!html.trim()) fill(holder, section("Stock and utilities", hint("No stock or utility has a level to show.")));
  }

  async #listRevisions(session, isCurrent, earlier = []) {
    const { revisions, hasMore } = await session.history(session.latest - earlier.length);
    if (!isCurrent()) return;
    const { desk } = this;
    const all = [...earlier, ...revisions];
    const rows = all.map(({ revision, made, outcome, unmet, cause }) => {
      const show = () => desk.attempt(() => session.showRevision(revision));
      return [button(`Revision ${revision}`, show, { className: "link" }), made, outcome, String(unmet), cause];
    });
    const listed = table({ headers: ["", "Made", "Result", "Late or short", "Because"], alignment: "<<<><", rows });
    const { revision, changes, moves } = session.shown;
    listed.querySelectorAll("tbody tr")[all.findIndex((each) => each.revision === revision)]?.classList.add("chosen");
    const more = () => desk.attempt(() => this.#listRevisions(session, isCurrent, all));
    fill(
      byId("tab-revisions"),
      section("Revisions", listed, hasMore && element("p", {}, button("Earlier ones", more))),
      section(`What changed in revision ${revision}`, changes.length ? list(changes) : hint("It is the first."), moves.rows.length && table(moves)),
    );
  }

  async #askForPromise({ material, quantity, due }) {
    const { session, schedule } = this.desk;
    const dueMs = due.value && schedule ? schedule.clock.msAt(schedule.clock.fromInput(due.value)) : 0;
    fill(byId("answer"));
    const { lines, setbacks, revision } = await session.promise({ material: material.value, quantity: quantity.valueAsNumber, dueMs });
    fill(
      byId("answer"),
      lines.map((line) => element("p", {}, line)),
      setbacks.rows.length && [element("h3", {}, "Orders set back"), table(setbacks)],
      hint(`From revision ${revision}. Times are in ${session.zone}.`),
    );
  }
}

function remarksOf({ view, warnings }) {
  const notes = (view?.notes ?? []).map((message) => ({ place: "The solve", message }));
  const all = [...notes, ...warnings, ...(view?.warnings ?? [])];
  return [...new Map(all.map((each) => [`${each.place}\n${each.message}`, each])).values()];
}

function notes(session) {
  const remarks = remarksOf(session);
  const next = session.kind === "plan" ? "Press Plan." : "Press Schedule, or check a schedule of your own.";
  return [
    !session.view && section(`${session.title} is valid`, element("p", {}, `It has ${session.contents}. ${next}`)),
    remarks.length && section(counted(remarks.length, "remark"), hint("These are allowed, but may not be meant."), faultTable(remarks)),
  ];
}

// Keeps the choice that was made, if it is still among them.
function offer(select, names, all = null) {
  const chosen = select.value;
  fill(select, all && new Option(all, ""), names.map((name) => new Option(name, name, false, name === chosen)));
}

function listSheets(isSound) {
  const sheets = [...byId("sheets").querySelectorAll(".dispatch")].map((sheet) => sheet.dataset);
  const days = sheets.toSorted((a, b) => a.dayNumber - b.dayNumber).map((sheet) => sheet.day);
  offer(byId("dispatch-line"), [...new Set(sheets.map((sheet) => sheet.line))], "All lines");
  offer(byId("dispatch-day"), [...new Set(days)], "All days");
  byId("dispatch-tools").hidden = !sheets.length;
  const why = isSound ? "There is no work to come." : "A schedule that breaks a rule has no dispatch lists. Mend it, undo, or solve again.";
  byId("sheets").append(Object.assign(hint(sheets.length ? "That line has no work on that day." : why), { id: "no-sheets" }));
  filterSheets();
}

function filterSheets() {
  const [line, day] = [byId("dispatch-line").value, byId("dispatch-day").value];
  let lastLine = null;
  for (const sheet of byId("sheets").querySelectorAll(".dispatch")) {
    sheet.hidden = (line && sheet.dataset.line !== line) || (day && sheet.dataset.day !== day);
    sheet.classList.toggle("first", !sheet.hidden && sheet.dataset.line !== lastLine);
    if (!sheet.hidden) lastLine = sheet.dataset.line;
  }
  byId("no-sheets").hidden = lastLine !== null;
}
