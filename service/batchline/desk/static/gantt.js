// The Gantt chart: what it shows, and when it is drawn.

import { byId } from "./dom.js";
import { paint } from "./painter.js";
import { spanOf } from "./schedule.js";
import { AXIS_HEIGHT, Viewport } from "./viewport.js";

const SHARE_OF_HEIGHT = 0.66;
const PICK_SLACK = 3;

export class Gantt {
  frame = byId("gantt");
  canvas = this.frame.querySelector("canvas");
  viewport = new Viewport();
  schedule = null;
  marks = {};
  // Where a bar is being moved to, until the service has answered.
  ghost = null;
  // Until the user zooms or pans, the chart keeps the whole schedule in view.
  isFitted = true;
  #isDue = false;

  constructor() {
    new ResizeObserver(() => this.#arrange()).observe(byId("left"));
    this.frame.addEventListener("scroll", () => this.redraw());
  }

  show(schedule, marks) {
    Object.assign(this, { schedule, marks });
    this.#arrange();
  }

  #arrange() {
    const { schedule, frame, viewport } = this;
    const room = (byId("left").clientHeight - byId("tools").offsetHeight) * SHARE_OF_HEIGHT;
    if (!schedule || room <= 0) return;
    const rows = [...schedule.rows.keys()].filter((row) => this.marks.filter?.rows.has(row) ?? true);
    const needed = viewport.arrange(schedule, rows, room);
    const height = Math.min(needed, Math.floor(room));
    frame.style.height = `${height + 2}px`;
    byId("depth").style.height = `${needed - height}px`;
    if (this.isFitted) viewport.fit();
    this.#draw();
  }

  // At most once for each frame of the screen.
  redraw() {
    if (this.#isDue) return;
    this.#isDue = true;
    requestAnimationFrame(() => {
      this.#isDue = false;
      this.#draw();
    });
  }

  #draw() {
    const { canvas, viewport, ghost } = this;
    if (!this.schedule || !canvas.clientWidth) return;
    Object.assign(viewport, { width: canvas.clientWidth, height: canvas.clientHeight, scrolled: this.frame.scrollTop });
    const [width, height] = [viewport.width, viewport.height].map((size) => Math.round(size * devicePixelRatio));
    if (canvas.width !== width || canvas.height !== height) Object.assign(canvas, { width, height });
    const context = canvas.getContext("2d");
    context.setTransform(devicePixelRatio, 0, 0, devicePixelRatio, 0, 0);
    paint(context, this.schedule, viewport, { ...this.marks, ghost });
    this.#outlineSelection();
  }

  #outlineSelection() {
    const { viewport, marks: { bar } } = this;
    const { start, row } = bar ? this.placeOf(bar) : {};
    const area = viewport.has(row) && viewport.area(start, start + bar.end - bar.start, row);
    const left = Math.max(area.x, viewport.left);
    byId("selection").hidden = !area || area.y < AXIS_HEIGHT || left > area.x + area.width;
    const box = { left, top: area.y, width: area.x + area.width - left, height: area.height };
    for (const [side, pixels] of Object.entries(area ? box : {})) byId("selection").style[side] = `${pixels}px`;
  }

  placeOf = (bar) => (this.ghost?.bar.id === bar.id ? this.ghost : { start: bar.start, row: bar.rows[0] });

  // The bar at a point, or else one that is too thin to hit, or the batch that holds the unit there.
  barAt(x, y) {
    const { viewport } = this;
    const [at, slack] = [viewport.hoursAt(x), PICK_SLACK / viewport.scale];
    const bars = (x > viewport.left && this.schedule.onRow[viewport.rowAt(y)]) || [];
    const near = bars.filter((bar) => bar.start - slack <= at && at <= bar.end + slack);
    const under = near.filter((bar) => bar.start <= at && at <= bar.end);
    return (
      under.find((bar) => bar === this.marks.bar) ??
      under.findLast((bar) => bar.id) ??
      near.findLast((bar) => bar.id) ??
      under[0] ??
      bars.find((bar) => bar.phases?.some(([, from, to]) => from <= at && at <= (to ?? Infinity)))
    );
  }

  steer(change) {
    change(this.viewport);
    this.isFitted = false;
    this.redraw();
  }

  zoom(factor) {
    const { bar } = this.marks;
    const about = bar && this.viewport.shows(bar.start, bar.start) ? bar.start : undefined;
    this.steer((viewport) => viewport.zoom(factor, about));
  }

  fit() {
    this.isFitted = true;
    this.#arrange();
  }

  // The first of them is scrolled to.
  reveal(bars) {
    const { viewport, frame } = this;
    if (!bars.length || !viewport.rows) return;
    const [from, to] = spanOf(bars.map((bar) => ({ start: bar.start, end: Math.max(bar.end, bar.start + 1e-6) })));
    if (from < viewport.from || to > viewport.to) this.steer(() => viewport.reveal(from, to));
    if (!viewport.has(bars[0].rows?.[0])) return;
    const top = viewport.top(bars[0].rows[0]);
    frame.scrollTop += Math.min(0, top - AXIS_HEIGHT) + Math.max(0, top + viewport.rowHeight - viewport.height);
  }
}
