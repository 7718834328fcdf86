// The panel beside the chart: what is broken, what a change has cost, and what is selected.

import { hoursText } from "./clock.js";
import { button, byId, counted, element, fill, hint, list, table } from "./dom.js";
import { legendOf } from "./shapes.js";

const MOST_LISTED = 12;
const MOST_RULES = 200;
const STATES = {
  pinned: "The case pins it, so it stays where it is.",
  running: "It is under way.",
  finished: "It is finished.",
  downtime: "It is downtime, which is given.",
};

export function showFindings(desk) {
  const { session, schedule } = desk;
  const { broken, breaches = [], cost, status } = schedule.view;
  const isTrial = status === "VALID" && session.state.moved.length > 0;
  const hasPins = session.kind === "plant" ? schedule.bars.some(session.isPinned) : schedule.view.solvedAround?.length;
  fill(
    byId("findings"),
    ruleList(desk, broken, `It breaks a rule in ${counted(broken.length, "place")}`),
    isTrial && element("h3", {}, "It breaks no rule"),
    cost && !broken.length && [
      !isTrial && element("h3", {}, hasPins ? "What the pins cost" : "Against the schedule before"),
      element("p", {}, cost.line),
      !isTrial && table(cost.table),
    ],
    ruleList(desk, breaches, `${breaches.length} ${breaches.length === 1 ? "breach" : "breaches"} on the floor`),
    pinList(desk),
  );
}

function ruleList(desk, rules, title) {
  const { clock, work } = desk.schedule;
  const selected = desk.selected;
  const entry = ({ rule, text, at, rows, ids }) => {
    const where = [rows && `row ${rows}`, Number.isFinite(at) && clock.label(at)].filter(Boolean).join(" · ");
    const show = () => desk.select(ids.find((id) => id !== selected && work.has(id)) ?? ids[0], { reveal: "itself" });
    return button([element("b", {}, rule), " ", element("small", {}, where), element("br"), text], show);
  };
  const entries = list(rules.slice(0, MOST_RULES).map(entry), { className: "rules" });
  return rules.length && [element("h3", { className: "alarm" }, title), entries];
}

function pinList(desk) {
  const { pins, moved } = desk.session.state;
  const loose = desk.session.kind === "plant" ? [] : moved.filter((id) => !pins.includes(id));
  const links = (ids) => ids.slice(0, MOST_LISTED).flatMap((id, n) => [n && ", ", link(desk, id)]);
  return [
    pins.length && element("p", { className: "hint" }, "Pinned: ", links(pins)),
    loose.length && element("p", { className: "hint" }, "Moved but not pinned, so a solve may move it back: ", links(loose)),
  ];
}

function link(desk, id, text = id) {
  const isKnown = desk.schedule.work.has(id) || desk.schedule.orders.has(id);
  return isKnown ? button(text, () => desk.select(id, { reveal: "chain" }), { className: "link" }) : text;
}

export function showDetails(desk, { bar, order }) {
  fill(byId("details"), bar ? workDetails(desk, bar) : order && orderDetails(desk, order));
}

export function showLegend(schedule) {
  const keys = [...legendOf(schedule)].map(([name, draw]) => {
    const sample = element("canvas", { width: 22, height: 14 });
    draw(sample.getContext("2d"));
    return element("li", {}, sample, name);
  });
  fill(byId("legend"), keys);
}

function workDetails(desk, bar) {
  const { schedule, session } = desk;
  const units = bar.rows.length > 3 ? "the whole plant" : bar.rows.map((row) => schedule.rows[row].name).join(", ");
  return [
    element("h3", {}, bar.name),
    hint([bar.id, bar.size].filter(Boolean).join(" · ")),
    element("p", { id: "when" }, `${schedule.clock.span(bar.start, bar.end)}, on ${units}`),
    session.canMove(bar) ? [pinButtons(desk, bar), placeForm(desk, bar)] : hint(STATES[bar.state] ?? ""),
    bar.kind === "run" && !bar.state && waitsOf(desk, bar, "It waited for"),
    flows(desk, "It takes", schedule.into.get(bar.id), "source"),
    flows(desk, "It feeds", schedule.outOf.get(bar.id), "target"),
    bar.kind === "run" && !schedule.outOf.has(bar.id) && bar.state !== "finished" && [
      element("h4", {}, "It feeds"),
      element("p", {}, "No run or order: what it makes is left in stock."),
    ],
  ];
}

function pinButtons(desk, bar) {
  const { session } = desk;
  const [isPinned, isMoved] = [session.isPinned(bar), session.state.moved.includes(bar.id)];
  const toggle = button(isPinned ? "Unpin" : "Pin", () => desk.togglePin(bar), { id: "pin" });
  if (session.kind === "plant") {
    if (!isPinned) Object.assign(toggle, { textContent: "Pin it on the live plant", className: isMoved ? "primary" : "" });
    return element("div", { className: "buttons" }, toggle);
  }
  const solve = () => desk.solveAround(bar);
  const around = button(isPinned ? "Solve around it" : "Pin and solve around it", solve, { id: "around", className: isMoved || isPinned ? "primary" : "" });
  return element("div", { className: "buttons" }, toggle, around);
}

function placeForm(desk, bar) {
  const { clock, rows } = desk.schedule;
  const type = clock.hasDates ? { type: "datetime-local" } : { type: "number", step: "any" };
  const shown = clock.toInput(bar.start);
  const start = element("input", { id: "place-start", ariaLabel: "Start", required: true, ...type, value: shown });
  const options = desk.schedule.rowsFor(bar).map((row) => new Option(rows[row].name, row, false, row === bar.rows[0]));
  const unit = element("select", { id: "place-unit", ariaLabel: "Unit", hidden: options.length < 2 }, options);
  const onsubmit = (event) => {
    event.preventDefault();
    desk.move(bar, start.value === shown ? bar.start : clock.fromInput(start.value), Number(unit.value));
  };
  const form = element("form", { id: "place", onsubmit }, start, unit, element("button", { id: "place-move" }, "Move"));
  return [form, options.length < 2 && bar.kind === "run" && hint("No other unit can do it.")];
}

function orderDetails(desk, order) {
  const { clock, into, work } = desk.schedule;
  const sources = into.get(order.id) ?? [];
  const [last] = sources.map((each) => work.get(each.source)).filter(Boolean).sort((a, b) => b.end - a.end);
  const [isDue, isReady] = [order.due !== null, order.ready !== null];
  const slack = isDue && isReady && order.due - order.ready;
  return [
    element("h3", {}, `Order ${order.id}: ${order.outcome}`),
    hint(`${order.quantity.toLocaleString("en")} of ${order.material}`),
    element("p", {}, isReady ? `Ready ${clock.label(order.ready)}` : "Nothing is ready", isDue && `, due ${clock.label(order.due)}`),
    slack !== false && element("p", {}, slack < 0 ? `${hoursText(-slack)} late` : `${hoursText(slack)} to spare`),
    order.cause && [element("h4", {}, "Why"), list(order.cause.split("; "))],
    last && !order.cause && waitsOf(desk, last, "Its last run waited for"),
    flows(desk, "It gets", sources, "source"),
  ];
}

function flows(desk, title, links = [], end) {
  const { work, rows } = desk.schedule;
  const item = (each) => {
    const [id, bar] = [each[end], work.get(each[end])];
    const other = id ? link(desk, id, bar ? `${id} on ${rows[bar.rows[0]].name}` : id) : "opening stock";
    return [each.text, end === "source" ? " from " : " to ", other];
  };
  const more = links.length > MOST_LISTED && hint(`and ${links.length - MOST_LISTED} more`);
  return links.length && [element("h4", {}, title), list(links.slice(0, MOST_LISTED).map(item)), more];
}

function waitsOf(desk, run, title) {
  const { session, schedule } = desk;
  if (session.progress || !schedule.view.isSound) return null;
  const holder = element("div", { id: "waits" }, hint("…"));
  session.waits().then(
    ({ isKnown, waits }) => {
      const own = waits?.filter((wait) => wait.id === run.id) ?? [];
      const items = own.map(({ text, blocker }) => [text, schedule.work.has(blocker) && [" ", link(desk, blocker, "Show")]]);
      if (!isKnown) fill(holder, hint("That is known only for the plant's current schedule."));
      else if (own[0]?.rule === "pinned") fill(holder, element("p", {}, "Nothing: it is pinned."));
      else fill(holder, own.length ? list(items) : element("p", {}, "Nothing was found in its way."));
    },
    (error) => fill(holder, hint(error.faults?.[0]?.message ?? error.message)),
  );
  return [element("h4", {}, title), holder];
}
