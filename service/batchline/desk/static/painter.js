// Draws the part of the Gantt chart that is in view. A canvas stays quick with thousands of bars.

import { ACCENT, ALARM, CLOSED, FONT, INK, MUTED, drawBar, drawPhase, fits, shortened } from "./shapes.js";
import { AXIS_HEIGHT } from "./viewport.js";

const DIMMED = 0.2;
const TICK_ROOM = 78;
const SQUEEZE = 1.25;
const MOST_LINKS = 600;

// `marks` has the chain, the filter, the pins, the chosen order, the bar being moved, and now.
export function paint(context, schedule, viewport, marks) {
  const { width, height } = viewport;
  const ticks = schedule.clock.ticks(viewport.from, viewport.to, TICK_ROOM / viewport.scale);
  Object.assign(context, { font: FONT, textBaseline: "middle", textAlign: "left", globalAlpha: 1 });
  context.clearRect(0, 0, width, height);
  drawBackground(context, schedule, viewport, ticks);
  for (const row of viewport.visibleRows()) drawRow(context, schedule, viewport, marks, row);
  context.globalAlpha = 1;
  drawLinks(context, schedule, viewport, marks);
  if (marks.ghost) drawGhost(context, schedule, viewport, marks.ghost);
  drawAxis(context, schedule, viewport, ticks);
  drawMoments(context, schedule, viewport, marks);
  drawNames(context, schedule, viewport);
}

function drawBackground(context, schedule, viewport, ticks) {
  const { width, height, rowHeight } = viewport;
  for (const row of viewport.visibleRows()) {
    context.fillStyle = "#edf0f3";
    context.fillRect(0, viewport.top(row) + rowHeight - 1, width, 1);
  }
  context.fillStyle = CLOSED;
  for (const { rows, spans } of schedule.closed) {
    for (const [from, to] of spans.filter((span) => viewport.shows(...span))) {
      for (const row of rows.filter((each) => viewport.has(each))) {
        const area = viewport.area(from, to, row);
        context.fillRect(area.x, viewport.top(row), area.width, rowHeight);
      }
    }
  }
  for (const { at, isDay } of ticks) {
    context.fillStyle = isDay ? "#c3cad3" : "#edf0f3";
    context.fillRect(Math.round(viewport.x(at)), 0, 1, height);
  }
}

function drawRow(context, schedule, viewport, { chain, filter, pins, ghost }, row) {
  const alphaOf = (bar) => {
    const isLit = chain ? chain.members.has(bar.id || null) : !filter || filter.bars.has(bar);
    return bar === ghost?.bar ? DIMMED : isLit || schedule.broken.has(bar.id) ? 1 : chain ? 1.6 * DIMMED : DIMMED;
  };
  for (const bar of schedule.onRow[row]) {
    for (const [name, from, to] of bar.phases ?? []) {
      if (!viewport.shows(from, to ?? Infinity)) continue;
      context.globalAlpha = alphaOf(bar);
      drawPhase(context, name, bar.fill, viewport.area(from, to ?? viewport.to, row));
    }
  }
  for (const bar of schedule.onRow[row]) {
    if (!viewport.shows(bar.start, bar.end)) continue;
    const area = viewport.area(bar.start, bar.end, row);
    context.globalAlpha = alphaOf(bar);
    drawBar(context, bar, area, schedule.broken.has(bar.id) ? "broken" : pins.has(bar.id) ? "pinned" : bar.state);
    if (bar.isPaused) drawPauses(context, schedule, viewport, bar, row);
    if (bar.kind !== "changeover" && area.width > 22) drawLabel(context, bar, area, viewport);
  }
}

// Work that waits through closed hours must not look as if it took them.
function drawPauses(context, { closed }, viewport, bar, row) {
  const alpha = context.globalAlpha;
  Object.assign(context, { fillStyle: CLOSED, globalAlpha: 0.8 });
  for (const [from, to] of closed.find(({ rows }) => rows.includes(row))?.spans ?? []) {
    if (from >= bar.end || to <= bar.start) continue;
    const { x, y, width, height } = viewport.area(Math.max(from, bar.start), Math.min(to, bar.end), row);
    context.fillRect(x, y, width, height);
  }
  context.globalAlpha = alpha;
}

function drawLabel(context, bar, { x, y, width, height }, viewport) {
  const left = Math.max(x, viewport.left) + 3;
  const room = Math.min(x + width, viewport.width) - left - 2;
  const name = shortened(fits(bar.name, room / 2) ? bar.name : bar.brief || bar.name, room * SQUEEZE);
  const hasSize = bar.size && height >= 30 && fits(bar.size, room);
  context.globalAlpha = Math.min(1, context.globalAlpha * 1.8);
  context.fillStyle = INK;
  context.fillText(name, left, y + height / 2 + (hasSize ? -6 : 1), room);
  if (hasSize) context.fillText(bar.size, left, y + height / 2 + 8, room);
}

function drawLinks(context, { work }, viewport, { chain }) {
  if (!chain || chain.links.size > MOST_LINKS) return;
  const path = new Path2D();
  for (const link of chain.links) {
    const [source, target] = [work.get(link.source), work.get(link.target)];
    if (!source || !target || ![source, target].every((bar) => viewport.has(bar.rows[0]))) continue;
    const [x1, y1] = [viewport.x(source.end), viewport.middle(source.rows[0])];
    const [x2, y2] = [viewport.x(target.start), viewport.middle(target.rows[0])];
    path.moveTo(x1, y1);
    path.bezierCurveTo(x1 + 14, y1, x2 - 18, y2, x2, y2);
    path.addPath(new Path2D(`M${x2 - 5} ${y2 - 3.5}l5 3.5l-5 3.5`));
  }
  Object.assign(context, { strokeStyle: ACCENT, lineWidth: 1.4 });
  context.stroke(path);
}

function drawGhost(context, schedule, viewport, { bar, start, row, isHeld }) {
  const allowed = schedule.rowsFor(bar);
  context.fillStyle = "#ffffffb0";
  for (const other of isHeld && bar.kind === "run" ? viewport.visibleRows() : []) {
    if (!allowed.includes(other)) context.fillRect(0, viewport.top(other), viewport.width, viewport.rowHeight);
  }
  for (const each of (bar.kind === "run" ? [row] : bar.rows).filter((own) => viewport.has(own))) {
    const area = viewport.area(start, start + bar.end - bar.start, each);
    drawBar(context, bar, area);
    if (area.width > 22) drawLabel(context, bar, area, viewport);
  }
}

function drawAxis(context, { clock }, viewport, ticks) {
  context.fillStyle = "#fff";
  context.fillRect(0, 0, viewport.width, AXIS_HEIGHT);
  context.fillStyle = "#cfd5dd";
  context.fillRect(0, AXIS_HEIGHT - 1, viewport.width, 1);
  for (const { at, isDay, text } of ticks) {
    context.fillStyle = "#c3cad3";
    context.fillRect(Math.round(viewport.x(at)), isDay ? 3 : 12, 1, AXIS_HEIGHT - (isDay ? 3 : 12));
    context.fillStyle = isDay ? INK : MUTED;
    context.fillText(text, viewport.x(at) + 4, 11);
  }
}

function drawMoments(context, schedule, viewport, { order, now }) {
  context.fillStyle = ALARM;
  for (const { due, isMissed } of schedule.orders.values()) {
    if (isMissed && due !== null) context.fill(new Path2D(`M${viewport.x(due)} ${AXIS_HEIGHT}l-4 -7h8z`));
  }
  const moments = [[now, "now", ACCENT], [order?.due, "due", order?.isMissed ? ALARM : INK]];
  for (const [at, text, colour] of moments.filter(([each]) => Number.isFinite(each))) {
    const x = viewport.x(at);
    context.fillStyle = colour;
    context.fillRect(x - 1, 2, 2, viewport.height);
    context.fillRect(x - 15, 2, 30, 17);
    context.fillStyle = "#fff";
    context.fillText(text, x - 11, 11);
  }
}

function drawNames(context, { rows, clock }, viewport) {
  context.fillStyle = "#fff";
  context.fillRect(0, 0, viewport.left, viewport.height);
  context.fillStyle = INK;
  for (const row of viewport.visibleRows()) {
    context.fillText(shortened(rows[row].name, viewport.left - 12), 8, viewport.middle(row), viewport.left - 12);
  }
  context.fillStyle = "#fff";
  context.fillRect(0, 0, viewport.left, AXIS_HEIGHT - 1);
  context.fillStyle = "#cfd5dd";
  context.fillRect(viewport.left - 1, 0, 1, viewport.height);
  context.fillStyle = MUTED;
  if (clock.hasDates) context.fillText(clock.day(viewport.from), 8, 11);
}
