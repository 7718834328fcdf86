// How each kind of bar looks.

export const INK = "#1d2733";
export const MUTED = "#5b6776";
export const ACCENT = "#2563a8";
export const ALARM = "#c4302b";
export const CLOSED = "#e3e6ea";
export const FONT = '11.5px system-ui, -apple-system, "Segoe UI", Helvetica, Arial, sans-serif';

const LETTER_WIDTH = 6.3;
const HATCHES = { clean: ["#e6f6fb", "#8fd0e8"], maintenance: ["#ececec", "#b5b5b5"] };
const OUTLINES = { pinned: [INK, 2], running: ["#1e8e3e", 2.5], broken: [ALARM, 2.5] };
const patterns = new Map();

function hatch(context, kind) {
  if (!patterns.has(kind)) {
    const tile = new OffscreenCanvas(8, 8).getContext("2d");
    [tile.fillStyle, tile.strokeStyle] = HATCHES[kind];
    tile.fillRect(0, 0, 8, 8);
    tile.lineWidth = 2;
    tile.stroke(new Path2D("M-2 2l4-4M0 8l8-8M6 10l4-4"));
    patterns.set(kind, context.createPattern(tile.canvas, "repeat"));
  }
  return patterns.get(kind);
}

export function drawBar(context, bar, { x, y, width, height }, state = bar.state) {
  if (bar.kind === "changeover") {
    context.fillStyle = "#3d4856";
    return context.fillRect(x, y + height * 0.38, width, height * 0.24);
  }
  context.fillStyle = bar.fill ?? hatch(context, bar.kind);
  context.fillRect(x, y, width > 4 ? width - 1 : width, height);
  if (state === "finished") {
    context.fillStyle = "#ffffff99";
    context.fillRect(x, y, width, height);
  }
  if (Object.hasOwn(OUTLINES, state ?? "")) {
    [context.strokeStyle, context.lineWidth] = OUTLINES[state];
    context.strokeRect(x + 0.5, y + 0.5, Math.max(width - 2, 1), height - 1);
  }
}

export function drawPhase(context, name, fill, { x, y, width, height }) {
  const alpha = context.globalAlpha;
  const [left, right] = { Filling: [1, 0], Draining: [0, 1], Wash: [0.65, 0.65] }[name] ?? [0, 0];
  context.fillStyle = name === "Wash" ? "#7cc4e8" : fill;
  context.globalAlpha = name === "Wash" ? alpha : alpha * 0.45;
  context.beginPath();
  context.moveTo(x, y + height);
  context.lineTo(x, y + height * left);
  context.lineTo(x + width, y + height * right);
  context.lineTo(x + width, y + height);
  context.fill();
  context.globalAlpha = alpha;
}

export function shortened(text, room) {
  const letters = Math.floor(room / LETTER_WIDTH);
  return text.length <= letters ? text : letters > 2 ? `${text.slice(0, letters - 1)}…` : "";
}

export const fits = (text, room) => text.length * LETTER_WIDTH <= room;

// The keys to what a schedule has, each with a function that draws its sample.
export function legendOf({ bars, closed }) {
  const [area, fill] = [{ x: 0, y: 0, width: 22, height: 14 }, "#8fbce6"];
  const titled = (word) => word[0].toUpperCase() + word.slice(1);
  const keys = new Map();
  for (const bar of bars) {
    if (bar.kind !== "run") keys.set(titled(bar.kind), (c) => drawBar(c, { kind: bar.kind }, area));
    if (bar.state && bar.state !== "downtime") keys.set(titled(bar.state), (c) => drawBar(c, { fill }, area, bar.state));
    for (const [name] of bar.phases ?? []) keys.set(name, (c) => drawPhase(c, name, fill, area));
  }
  if (closed.some(({ spans }) => spans.length)) keys.set("Closed", (c) => drawBar(c, { fill: CLOSED }, area));
  return keys;
}
