// What an open case and a tracked plant have in common.

import { call, kept, post } from "./calls.js";

const MOST_UNDOS = 100;

export class Session {
  // A state is { view, pins, moved, baseline }, and is never changed.
  state = { view: null, pins: [], moved: [], baseline: null };
  past = [];
  future = [];
  progress = null;
  #waits = new WeakMap();

  constructor(onChange) {
    this.changed = onChange;
  }

  get view() {
    return this.progress?.view ?? this.state.view;
  }

  get values() {
    return { title: this.title, zone: this.zone, pins: this.state.pins };
  }

  get warningTexts() {
    return this.warnings.map(({ place, message }) => `${place}: ${message}`);
  }

  get parts() {
    return { result: kept(this.state.view) };
  }

  advance(change) {
    this.past = [...this.past.slice(1 - MOST_UNDOS), this.state];
    this.future = [];
    this.state = { ...this.state, ...change };
    this.changed();
  }

  undo = () => this.#step(this.past, this.future);
  redo = () => this.#step(this.future, this.past);

  #step(from, to) {
    if (!from.length) return;
    to.push(this.state);
    this.state = from.pop();
    this.changed();
  }

  // Asked for once for each schedule, when it is first wanted.
  waits() {
    const { view } = this.state;
    if (!this.#waits.has(view)) {
      const asking = this.askWaits();
      asking.catch(() => this.#waits.delete(view));
      this.#waits.set(view, asking);
    }
    return this.#waits.get(view);
  }

  async panel(name) {
    return (await call("panel", { ...this.values, name }, { result: kept(this.view) })).html;
  }

  async file(name) {
    return (await post("download", { ...this.values, name, warnings: this.warningTexts }, { result: kept(this.view) })).blob();
  }
}
