// A schedule as the service sent it, indexed for drawing, picking and following its flows.

import { Clock } from "./clock.js";

const clocks = new Map();

function grouped(pairs) {
  const groups = new Map();
  for (const [key, value] of pairs) groups.get(key)?.push(value) ?? groups.set(key, [value]);
  return groups;
}

export class Schedule {
  constructor(view, zone) {
    const { startMs, rows, bars, closed, rowsOfTask, flows } = view.chart;
    const key = `${startMs} ${zone}`;
    if (!clocks.has(key)) clocks.set(key, new Clock(startMs, zone));
    Object.assign(this, { view, rows, bars, closed, clock: clocks.get(key) });
    this.rowsOfTask = new Map(rowsOfTask);
    this.work = new Map(bars.filter((bar) => bar.id).map((bar) => [bar.id, bar]));
    this.orders = new Map(view.orders.map((order) => [order.id, order]));
    const links = flows.map(([source, target, text]) => ({ source, target, text }));
    this.into = grouped(links.map((link) => [link.target, link]));
    this.outOf = grouped(links.map((link) => [link.source, link]));
    const onRows = grouped(bars.flatMap((bar) => bar.rows.map((row) => [row, bar])));
    // Runs come last, and so lie on top.
    const layer = (bar) => (bar.kind === "run" ? 1 : 0);
    this.onRow = rows.map((_, row) => (onRows.get(row) ?? []).sort((a, b) => layer(a) - layer(b) || a.start - b.start));
    this.broken = new Set([...view.broken, ...(view.breaches ?? [])].flatMap((each) => each.ids));
  }

  // The runs set it: a stop long before or after them must not squeeze them.
  get span() {
    const runs = this.bars.filter((bar) => bar.kind === "run");
    return spanOf(runs.length ? runs : this.bars);
  }

  // All that feeds these runs or orders, and all that they feed.
  chain(ids) {
    const members = new Set(ids);
    const links = new Set();
    for (const [edges, end] of [[this.into, "source"], [this.outOf, "target"]]) {
      const reached = new Set(ids);
      for (const id of reached) {
        for (const link of edges.get(id) ?? []) {
          links.add(link);
          members.add(link[end]);
          if (this.work.has(link[end])) reached.add(link[end]);
        }
      }
    }
    return { members, links };
  }

  // The rows, bars and orders that a filter leaves.
  matching(text, missedOnly) {
    const words = text.toLowerCase().split(/\s+/).filter(Boolean);
    if (!words.length && !missedOnly) return null;
    const has = (...names) => words.every((word) => names.some((name) => name?.toLowerCase().includes(word)));
    const orders = [...this.orders.values()].filter((order) => order.isMissed || !missedOnly);
    const named = this.chain(orders.filter((order) => has(order.id, order.material)).map((order) => order.id)).members;
    const allowed = missedOnly && this.chain(orders.map((order) => order.id)).members;
    const isMatch = (bar) => has(bar.name, bar.family, bar.id, ...bar.rows.map((row) => this.rows[row].unit));
    const bars = new Set(this.bars.filter((bar) => named.has(bar.id) || (isMatch(bar) && (!allowed || allowed.has(bar.id)))));
    const fed = [...bars].flatMap((bar) => (bar.id && this.outOf.get(bar.id)) || []).map((link) => link.target);
    const ids = new Set([...named, ...fed]);
    const rows = new Set([...bars].filter((bar) => bar.kind === "run").flatMap((bar) => bar.rows));
    this.rows.forEach(({ unit, line }, row) => !missedOnly && has(unit, line) && rows.add(row));
    if (!rows.size) for (const bar of bars) bar.rows.forEach((row) => rows.add(row));
    return { bars, rows, orders: new Set(orders.map((order) => order.id).filter((id) => ids.has(id))) };
  }

  // Where work may be dropped: a run on the units that have a rate for it.
  rowsFor = (bar) => (bar.kind === "run" ? (this.rowsOfTask.get(bar.task) ?? bar.rows) : [bar.rows[0]]);
}

export function spanOf(bars) {
  const from = bars.reduce((least, bar) => Math.min(least, bar.start), Infinity);
  const to = bars.reduce((most, bar) => Math.max(most, bar.end), -Infinity);
  return from < to ? [from, to] : [0, 24];
}
