// The mouse and the finger on the chart: selecting, dragging work, panning and zooming.

import { byId } from "./dom.js";

const DRAG_PIXELS = 4;
const MAGNET_PIXELS = 5;
const GRIDS_H = [1 / 60, 1 / 12, 0.25, 0.5, 1];

// `desk` has select(id), canMove(bar) and move(bar, start, row).
export function followPointer(gantt, desk) {
  const { canvas, viewport } = gantt;
  let press = null;

  canvas.onpointerdown = (event) => {
    if (event.button || !gantt.schedule) return;
    const bar = gantt.barAt(event.offsetX, event.offsetY);
    const at = viewport.hoursAt(event.offsetX);
    const slack = DRAG_PIXELS / viewport.scale;
    const isHeld = bar?.id && desk.canMove(bar) && bar.start - slack <= at && at <= bar.end + slack;
    press = { bar, at, isHeld, x: event.offsetX, y: event.offsetY, scrolled: gantt.frame.scrollTop };
    canvas.setPointerCapture(event.pointerId);
  };

  canvas.onpointermove = (event) => {
    if (!gantt.schedule) return;
    if (!press) return hover(gantt, desk, event);
    if (!press.isDrag && Math.hypot(event.offsetX - press.x, event.offsetY - press.y) < DRAG_PIXELS) return;
    if (!press.isDrag && press.isHeld) desk.select(press.bar.id);
    press.isDrag = true;
    canvas.style.cursor = "grabbing";
    if (press.isHeld) return drag(gantt, press, event);
    byId("tip").hidden = true;
    gantt.frame.scrollTop = press.scrolled + press.y - event.offsetY;
    gantt.steer(() => viewport.pan(press.at - viewport.hoursAt(event.offsetX)));
  };

  canvas.onpointerup = () => {
    const [ended, { ghost }] = [press, gantt];
    press = null;
    byId("tip").hidden = true;
    if (ended && !ended.isDrag) desk.select(ended.bar?.id);
    if (ended?.isDrag && ghost?.isHeld) desk.move(ghost.bar, ghost.start, ghost.row);
  };

  function giveUp() {
    if (gantt.ghost?.isHeld) gantt.ghost = null;
    press = null;
    byId("tip").hidden = true;
    gantt.redraw();
  }
  canvas.onpointercancel = giveUp;
  canvas.onpointerleave = () => press || giveUp();
  gantt.frame.addEventListener("keydown", (event) => event.key === "Escape" && giveUp());

  canvas.addEventListener("wheel", (event) => {
    const sideways = event.shiftKey ? event.deltaY + event.deltaX : event.deltaX;
    const isSideways = event.shiftKey || Math.abs(event.deltaX) > Math.abs(event.deltaY);
    const hasRowsHidden = gantt.frame.scrollHeight > gantt.frame.clientHeight;
    if (!isSideways && hasRowsHidden && !event.ctrlKey && !event.metaKey) return;
    event.preventDefault();
    const factor = Math.exp(-Math.max(-30, Math.min(30, event.deltaY)) / 130);
    gantt.steer(() => (isSideways ? viewport.pan(sideways / viewport.scale) : viewport.zoom(factor, viewport.hoursAt(event.offsetX))));
  }, { passive: false });
}

function hover(gantt, desk, event) {
  const bar = gantt.barAt(event.offsetX, event.offsetY);
  gantt.canvas.style.cursor = !bar?.id ? "default" : desk.canMove(bar) ? "grab" : "pointer";
  tip(event, bar && [bar.name, gantt.schedule.clock.span(bar.start, bar.end), bar.size].filter(Boolean).join("\n"));
}

function drag(gantt, { bar, at }, event) {
  const { viewport, schedule } = gantt;
  const beyond = Math.min(0, event.offsetX - viewport.left) + Math.max(0, event.offsetX - viewport.width);
  if (beyond) gantt.steer(() => viewport.pan((Math.sign(beyond) * 12) / viewport.scale));
  const distance = (row) => Math.abs(viewport.middle(row) - event.offsetY);
  const row = schedule.rowsFor(bar).filter(viewport.has).sort((a, b) => distance(a) - distance(b))[0] ?? bar.rows[0];
  const start = snapped(gantt, bar, row, bar.start + viewport.hoursAt(event.offsetX) - at);
  gantt.ghost = { bar, start, row, isHeld: true };
  gantt.redraw();
  tip(event, `${schedule.clock.label(start)}${bar.kind === "run" ? ` on ${schedule.rows[row].name}` : ""}`);
}

// To where it was, to the end of other work or of its feeders, or else to a round time.
function snapped({ viewport, schedule }, bar, row, start) {
  const feeders = (schedule.into.get(bar.id) ?? []).map((link) => schedule.work.get(link.source));
  const others = [...schedule.onRow[row], ...feeders].filter((other) => other && other !== bar);
  const off = (hours) => Math.abs(hours - start) * viewport.scale;
  const [nearest] = [bar.start, ...others.map((other) => other.end)].sort((a, b) => off(a) - off(b));
  if (off(nearest) <= MAGNET_PIXELS) return nearest;
  const grid = GRIDS_H.find((step) => step * viewport.scale >= 2) ?? 1;
  const origin = ((schedule.clock.startMs ?? 0) / 3600_000) % 1;
  return Math.round((start + origin) / grid) * grid - origin;
}

function tip(event, text) {
  const box = Object.assign(byId("tip"), { hidden: !text, textContent: text ?? "" });
  box.style.left = `${Math.min(event.clientX + 14, innerWidth - box.offsetWidth - 8)}px`;
  box.style.top = `${event.clientY + 18}px`;
}
