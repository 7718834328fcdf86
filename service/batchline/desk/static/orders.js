// The table of all orders, under the chart.

import { button, byId, cells, counted, element, fill, hint } from "./dom.js";

const FIRST_ROWS = 300;
const byName = new Intl.Collator("en", { numeric: true }).compare;
const slackOf = ({ due, ready }) => (due === null || ready === null ? null : due - ready);
const NUMBERS = { Quantity: (order) => order.quantity, Due: (order) => order.due, Ready: (order) => order.ready, Slack: slackOf };

export class OrderTable {
  #sorting = { header: null, direction: 1 };
  #rows = new Map();
  #most = FIRST_ROWS;

  constructor(onSelect) {
    this.onSelect = onSelect;
  }

  show(view, filter) {
    if (view === this.view && filter === this.filter) return;
    Object.assign(this, { view, filter });
    this.#render();
  }

  mark(selected, chain) {
    this.marked = [selected, chain];
    for (const [id, row] of this.#rows) {
      row.classList.toggle("chosen", id === selected);
      row.classList.toggle("lit", Boolean(chain?.members.has(id)));
    }
  }

  #sorted() {
    const { orders, orderTable: { headers, rows } } = this.view;
    const { header, direction } = this.#sorting;
    const [column, number] = [headers.indexOf(header), NUMBERS[header]];
    const entries = orders.map((order, n) => [order, rows[n]]).filter(([{ id }]) => this.filter?.orders.has(id) ?? true);
    const compare = number
      ? ([a], [b]) => (number(a) ?? Infinity) - (number(b) ?? Infinity) || 0
      : ([, a], [, b]) => byName(a[column], b[column]);
    return column < 0 ? entries : entries.sort((a, b) => direction * compare(a, b));
  }

  #render() {
    const { headers, alignment } = this.view.orderTable;
    const entries = this.#sorted();
    const titles = cells("th", headers.map((header, n) => button(header, () => this.#sortBy(header), { id: `sort-${n}` })), alignment);
    const sorted = titles[headers.indexOf(this.#sorting.header)];
    if (sorted) sorted.ariaSort = this.#sorting.direction > 0 ? "ascending" : "descending";
    this.#rows = new Map(entries.slice(0, this.#most).map(([order, [id, ...rest]]) => {
      const properties = { className: order.isMissed ? "missed" : "", onclick: () => this.onSelect(order.id) };
      return [order.id, element("tr", properties, cells("td", [button(id, null, { className: "link" }), ...rest], alignment))];
    }));
    const table = element("table", {}, element("thead", {}, element("tr", {}, titles)), element("tbody", {}, [...this.#rows.values()]));
    const more = entries.length > this.#most && button(`Show all ${counted(entries.length, "order")}`, () => this.#showAll());
    fill(byId("orders"), entries.length ? [table, more] : hint(this.filter ? "No order matches the filter." : "There are no orders."));
    this.mark(...(this.marked ?? []));
  }

  #sortBy(header) {
    this.#sorting = { header, direction: header === this.#sorting.header ? -this.#sorting.direction : 1 };
    this.#render();
  }

  #showAll() {
    this.#most = Infinity;
    this.#render();
  }
}
