// A case that is open on the desk. Nothing of it is stored anywhere but in this page.

import { Trouble, call, kept, stream } from "./calls.js";
import { Session } from "./session.js";

export class CaseSession extends Session {
  isEditable = true;
  #stopping = null;

  // `source` is { example } or { files }, and empty for the case that the desk was started with.
  static async open(source, onChange, kind = null) {
    const opened = await call("open", { example: source.example, kind }, { files: source.files });
    return Object.assign(new CaseSession(onChange), opened, { source, opened });
  }

  get parts() {
    return { ...super.parts, case: kept(this.opened, "case") };
  }

  get hasWorkToLose() {
    return this.state.pins.length > 0 || this.state.moved.length > 0;
  }

  // The last state that showed a schedule, since a comparison may have come between.
  get #scheduled() {
    return [...this.past, this.state].findLast((state) => state.view?.chart);
  }

  isPinned = (bar) => this.state.pins.includes(bar.id);
  canMove = (bar) => !this.progress && !bar.state;
  askWaits = () => call("waits", { ...this.values, pins: this.state.view.solvedAround }, this.parts);

  async move(id, start, unit) {
    const { baseline, moved } = this.state;
    const view = await call("move", { ...this.values, id, start, unit }, { ...this.parts, baseline: kept(baseline) });
    this.advance({ view, moved: [...new Set([...moved, id])] });
  }

  pin = (bar) => this.advance({ pins: [...this.state.pins, bar.id] });
  unpin = (bar) => this.advance({ pins: this.state.pins.filter((id) => id !== bar.id) });

  async check(schedule) {
    const values = { ...this.values, example: this.source.example };
    const view = await call("verify", values, { files: this.source.files, schedule });
    this.advance({ view, pins: [], moved: [], baseline: view });
  }

  // `comparison` has the sweep, if policies are to be compared.
  async solve(seconds, comparison = null) {
    const from = comparison ? null : this.#scheduled;
    const values = { ...this.values, ...comparison, seconds, compare: Boolean(comparison), pins: from?.pins };
    const problem = (comparison && kept(this.opened, "study")) || kept(this.opened, "case");
    this.#stopping = new AbortController();
    this.progress = { seconds, began: performance.now(), standing: "searching for a first result" };
    this.changed();
    let [best, failure] = [null, null];
    const parts = { case: problem, result: kept(from?.view), baseline: kept(from?.baseline) };
    try {
      for await (const step of stream("solve", values, parts, this.#stopping.signal)) {
        best = step.result ? step : best;
        Object.assign(this.progress, step.standing && { standing: step.standing }, step.chart && { view: step });
        if (step.result) this.changed();
      }
      if (!best?.isFinished) throw new Trouble({ error: "The service stopped answering before the solve had ended." });
    } catch (error) {
      failure = error.name === "AbortError" ? null : error;
    }
    try {
      if (best) await this.#keep(best, values, from);
    } finally {
      this.progress = null;
      this.changed();
    }
    if (failure) throw failure;
  }

  async #keep(best, values, from) {
    const parts = { case: kept(this.opened, "case"), result: kept(best), baseline: kept(from?.baseline) };
    const view = await call("show", { ...values, warnings: this.warningTexts, wasStopped: !best.isFinished }, parts);
    if (from && !view.isSound) {
      const faults = view.notes.map((message) => ({ place: "", message }));
      throw new Trouble({ error: `${view.status}: ${view.meaning} The schedule is left as it was.`, faults });
    }
    const pins = from?.pins ?? [];
    this.progress = null;
    this.advance({ view: { ...view, solvedAround: pins }, pins, moved: [], baseline: view.chart ? view : null });
  }

  stop = () => this.#stopping?.abort();
  close = this.stop;
}
