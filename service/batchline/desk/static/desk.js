// The desk with a session open on it: what is selected, and what the planner's actions do.

import { Trouble } from "./calls.js";
import { button, byId, element, faultTable, fill } from "./dom.js";
import { Gantt } from "./gantt.js";
import { showDetails, showFindings, showLegend } from "./inspector.js";
import { followKeys } from "./keys.js";
import { OrderTable } from "./orders.js";
import { followPointer } from "./pointer.js";
import { Schedule } from "./schedule.js";
import { Tabs } from "./tabs.js";
import { followToolbar, showToolbar } from "./toolbar.js";

export class Desk {
  session = null;
  schedule = null;
  selected = null;
  isWaiting = false;
  gantt = new Gantt();
  #tabs = new Tabs(this);
  #orders = new OrderTable((id) => this.select(id, { reveal: "chain" }));
  #filter = null;
  #detailed = [];
  #isMoving = false;

  constructor() {
    followPointer(this.gantt, this);
    followKeys(this.gantt, this);
    followToolbar(this);
    byId("zoom-in").onclick = () => this.gantt.zoom(2);
    byId("zoom-out").onclick = () => this.gantt.zoom(0.5);
    byId("zoom-fit").onclick = () => this.gantt.fit();
    byId("filter").oninput = byId("missed").onchange = () => {
      [this.schedule, this.selected] = [null, null];
      this.render();
    };
  }

  open(session) {
    this.session?.close();
    Object.assign(this, { session, schedule: null, selected: null });
    Object.assign(this.gantt, { isFitted: true, ghost: null });
    [byId("filter").value, byId("missed").checked] = ["", false];
    byId("seconds").value = session.kind === "plan" ? "30" : "10";
    this.#tabs.reset();
  }

  render() {
    const { session } = this;
    if (!session || byId("work").hidden) return;
    const { view } = session;
    if (this.schedule?.view !== view) {
      this.schedule = view?.chart ? new Schedule(view, session.zone) : null;
      this.#filter = this.schedule?.matching(byId("filter").value, byId("missed").checked);
      if (this.schedule) showLegend(this.schedule);
    }
    showToolbar(this);
    this.#tabs.show();
    if (this.schedule) this.#showSchedule();
  }

  #showSchedule() {
    const { schedule, session, selected } = this;
    const bar = schedule.work.get(selected);
    const order = bar ? null : schedule.orders.get(selected);
    const chain = (order || bar?.kind === "run") && schedule.chain([selected]);
    const [filter, pins] = [this.#filter, new Set(session.state.pins)];
    byId("origin").textContent = schedule.view.origin;
    this.gantt.show(schedule, { bar, order, chain: chain || null, filter, pins, now: schedule.view.now });
    this.#orders.show(schedule.view, filter);
    this.#orders.mark(selected, chain || null);
    // Drawing them anew for no reason would wipe what is being typed.
    const basis = [schedule, selected, session.state, !session.progress, session.isEditable];
    if (basis.every((each, n) => each === this.#detailed[n])) return;
    this.#detailed = basis;
    showFindings(this);
    showDetails(this, { bar, order });
  }

  select(id, { reveal } = {}) {
    this.selected = id || null;
    this.render();
    const { bar, order, chain } = this.gantt.marks;
    const others = reveal === "chain" && chain ? [...chain.members].map((each) => this.schedule.work.get(each)) : [];
    const due = Number.isFinite(order?.due) && { start: order.due, end: order.due };
    if (reveal) this.gantt.reveal([bar, ...others, due].filter(Boolean));
  }

  canMove = (bar) => this.session.canMove(bar) && !this.isWaiting;

  // Moves that come while one is being checked are folded into the next check.
  async move(bar, start, row) {
    const { gantt, session } = this;
    const isInPlace = start === bar.start && row === bar.rows[0];
    gantt.ghost = isInPlace && !this.#isMoving ? null : { bar, start, row };
    gantt.isFitted = false;
    gantt.reveal([{ start, end: start + bar.end - bar.start, rows: [row] }]);
    gantt.redraw();
    if (this.#isMoving) return;
    this.#isMoving = true;
    this.complain(null);
    try {
      for (let sent; (sent = gantt.ghost) && !sent.isHeld; ) {
        await session.move(sent.bar.id, sent.start, this.schedule.rows[sent.row].unit);
        if (gantt.ghost === sent) gantt.ghost = null;
      }
    } catch (error) {
      gantt.ghost = null;
      this.complain(error);
    }
    this.#isMoving = false;
    gantt.redraw();
  }

  togglePin(bar) {
    const { session } = this;
    if (this.canMove(bar) && !this.#isMoving) this.attempt(() => (session.isPinned(bar) ? session.unpin(bar) : session.pin(bar)));
  }

  solveAround(bar) {
    if (this.#isMoving) return;
    if (!this.session.isPinned(bar)) this.session.pin(bar);
    this.solve();
  }

  solve(comparison = null) {
    if (this.#isMoving) return;
    this.complain(null);
    this.#tabs.current = "chart";
    this.session.solve(Number(byId("seconds").value), comparison).catch((error) => this.complain(error));
  }

  undo() {
    const { session } = this;
    if (!this.#isMoving) this.attempt(() => (session.past.length ? session.undo() : session.undoPin()));
  }

  redo() {
    if (!this.#isMoving) this.attempt(() => this.session.redo());
  }

  // Runs one action at a time, and shows why it failed if it did.
  async attempt(action, about = "") {
    if (this.isWaiting) return;
    this.complain(null);
    try {
      const outcome = action();
      if (outcome instanceof Promise) this.#wait(true);
      await outcome;
    } catch (error) {
      this.complain(error, about);
    }
    if (this.isWaiting) this.#wait(false);
  }

  #wait(isWaiting) {
    this.isWaiting = isWaiting;
    document.body.classList.toggle("waiting", isWaiting);
    this.render();
  }

  complain(error, about = "") {
    byId("trouble").hidden = !error;
    if (!error) return;
    if (!(error instanceof Trouble)) reportError(error);
    const { faults = [], message } = error;
    const title = element("h2", {}, faults.length && about ? about : message);
    const dismiss = button("Dismiss", () => this.complain(null));
    const details = faults.some((fault) => fault.place) ? faultTable(faults) : faults.map((fault) => element("p", {}, fault.message));
    fill(byId("trouble"), dismiss, title, details);
  }
}
