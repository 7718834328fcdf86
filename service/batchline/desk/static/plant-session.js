// A tracked plant on the desk. A move is only tried here; a pin changes the plant itself.

import { call, kept } from "./calls.js";
import { Session } from "./session.js";

const RETRY_MS = 2000;

export class PlantSession extends Session {
  kind = "plant";
  // For each pin that was set or lifted here, the call that takes it back.
  #undoings = [];
  #closing = new AbortController();
  #isChanging = false;

  static async open(plant, onChange) {
    const zone = Intl.DateTimeFormat().resolvedOptions().timeZone;
    const session = Object.assign(new PlantSession(onChange), { plant, zone });
    session.#adopt(await call("plant/revision", session.values));
    session.#watch();
    return session;
  }

  get values() {
    return { ...super.values, plant: this.plant };
  }

  get isEditable() {
    return this.shown.revision === this.latest;
  }

  get contents() {
    if (this.silence) return `Not current: ${this.silence}`;
    if (this.isEditable) return "tracked, and kept current";
    return `the plant is now at revision ${this.latest}`;
  }

  get canUndoPin() {
    return this.#undoings.length > 0;
  }

  #adopt(view) {
    const { title, zone, warnings } = view;
    Object.assign(this, { title, zone, warnings, shown: view, past: [], future: [] });
    this.latest = Math.max(this.latest ?? 0, view.revision);
    this.state = { view, pins: [], moved: [], baseline: view };
  }

  async showRevision(revision) {
    this.#adopt(await call("plant/revision", { ...this.values, revision }));
    this.changed();
  }

  // A new revision replaces the one in view, but never a move that is being tried.
  async #watch() {
    const { signal } = this.#closing;
    while (!signal.aborted) {
      try {
        const after = this.silence ? 0 : this.latest;
        const { revision } = await call("plant/watch", { ...this.values, revision: after }, {}, signal);
        const isIdle = () => this.isEditable && !this.state.moved.length && !this.#isChanging;
        const view = revision > this.latest && isIdle() && (await call("plant/revision", this.values, {}, signal));
        if (view && view.revision > this.latest && isIdle()) this.#adopt(view);
        if (!this.#isChanging) this.latest = Math.max(this.latest, revision);
        else await pause();
        this.silence = null;
      } catch (error) {
        this.silence = error.faults?.[0]?.message ?? error.message;
      }
      if (!signal.aborted) this.changed();
      if (this.silence) await pause();
    }
  }

  isPinned = (bar) => bar.state === "pinned";
  canMove = (bar) => this.isEditable && this.shown.isSound && (!bar.state || this.isPinned(bar));
  askWaits = async () => (this.isEditable && !this.state.moved.length ? call("plant/waits", this.values) : {});
  history = (revision) => call("plant/history", { ...this.values, revision });
  promise = (enquiry) => call("plant/promise", { ...this.values, ...enquiry });

  // Each move is tried on the current revision, in place of the last.
  async move(id, start, unit) {
    const result = kept(this.shown);
    const view = await call("plant/move", { ...this.values, id, start, unit }, { result, baseline: result });
    this.advance({ view, moved: [id] });
  }

  pin = (bar) => this.#change("plant/pin", this.#placeOf(bar, this.view));
  unpin = (bar) => this.#change("plant/unpin", { id: bar.id });

  async undoPin() {
    await this.#send(...this.#undoings.at(-1));
    this.#undoings.pop();
    this.changed();
  }

  #placeOf({ id, kind, start, rows }, { chart }) {
    return { id, start, unit: kind === "run" ? chart.rows[rows[0]].unit : "" };
  }

  async #change(name, values) {
    const before = this.shown.chart.bars.find((bar) => bar.id === values.id);
    const wasPinned = before && this.isPinned(before);
    const undoing = wasPinned ? ["plant/pin", this.#placeOf(before, this.shown)] : ["plant/unpin", { id: values.id }];
    await this.#send(name, values);
    this.#undoings.push(undoing);
    this.changed();
  }

  async #send(name, values) {
    const result = kept(this.shown);
    this.#isChanging = true;
    try {
      this.#adopt(await call(name, { ...this.values, ...values }, { result, baseline: result }));
    } finally {
      this.#isChanging = false;
    }
  }

  close = () => this.#closing.abort();
}

const pause = () => new Promise((resolve) => setTimeout(resolve, RETRY_MS));
