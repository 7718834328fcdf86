// Which hours and rows of the chart are in view, and where they lie in pixels.

export const AXIS_HEIGHT = 24;

const [LOWEST_ROW, HIGHEST_ROW] = [22, 46];
const SHORTEST_H = 0.5;

export class Viewport {
  from = 0;
  to = 24;
  width = 0;
  height = 0;
  scrolled = 0;
  #places = new Map();

  // Returns the height that all the rows take, which is within `room` if it can be.
  arrange(schedule, rows, room) {
    const longest = schedule.rows.reduce((most, row) => Math.max(most, row.name.length), 0);
    this.left = Math.min(190, Math.max(84, longest * 6.5 + 16));
    this.rows = rows;
    this.whole = schedule.span;
    this.#places = new Map(rows.map((row, place) => [row, place]));
    const even = Math.floor((room - AXIS_HEIGHT) / Math.max(1, rows.length));
    this.rowHeight = Math.min(HIGHEST_ROW, Math.max(LOWEST_ROW, even));
    return AXIS_HEIGHT + Math.max(1, rows.length) * this.rowHeight;
  }

  get scale() {
    return Math.max(1, this.width - this.left) / (this.to - this.from);
  }

  x = (hours) => this.left + (hours - this.from) * this.scale;
  hoursAt = (x) => this.from + (x - this.left) / this.scale;
  has = (row) => this.#places.has(row);
  top = (row) => AXIS_HEIGHT + this.#places.get(row) * this.rowHeight - this.scrolled;
  middle = (row) => this.top(row) + this.rowHeight / 2;
  rowAt = (y) => (y < AXIS_HEIGHT ? undefined : this.rows[Math.floor((y - AXIS_HEIGHT + this.scrolled) / this.rowHeight)]);
  shows = (from, to) => to >= this.from && from <= this.to;

  visibleRows() {
    const first = Math.floor(this.scrolled / this.rowHeight);
    return this.rows.slice(first, first + Math.ceil(this.height / this.rowHeight) + 1);
  }

  area(from, to, row) {
    const x = this.x(from);
    return { x, y: this.top(row) + 3, width: Math.max(1, this.x(to) - x), height: this.rowHeight - 7 };
  }

  fit([from, to] = this.whole) {
    const margin = (to - from) * 0.02;
    [this.from, this.to] = [from - margin, to + margin];
  }

  zoom(factor, about = (this.from + this.to) / 2) {
    const length = this.to - this.from;
    const longest = Math.max(length, 4 * (this.whole[1] - this.whole[0]), 168);
    const ratio = Math.min(longest, Math.max(SHORTEST_H, length / factor)) / length;
    [this.from, this.to] = [about - (about - this.from) * ratio, about + (this.to - about) * ratio];
  }

  pan(hours) {
    this.from += hours;
    this.to += hours;
  }

  // Pans, or else zooms out, no further than it must.
  reveal(from, to) {
    const margin = (this.to - this.from) * 0.02;
    if (from >= this.from && to <= this.to) return;
    if (to - from + 2 * margin > this.to - this.from) this.fit([from, to]);
    else this.pan(from < this.from ? from - margin - this.from : to + margin - this.to);
  }
}
