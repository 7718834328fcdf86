// Hours from a schedule's start, as the plant's wall clock shows them.

const HOUR_MS = 3600_000;
const DAYS = ["Sun", "Mon", "Tue", "Wed", "Thu", "Fri", "Sat"];
const MONTHS = ["Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec"];
const STEPS_H = [1 / 12, 0.25, 0.5, 1, 2, 3, 6, 12, 24, 48, 168, 336, 672, 2688, 8760];

export const hoursText = (hours) => `${hours.toLocaleString("en", { maximumFractionDigits: 2 })} h`;

export class Clock {
  #format;
  #offsets = new Map();

  // With no startMs there are only hours.
  constructor(startMs, zone) {
    this.startMs = startMs;
    this.hasDates = startMs !== null;
    const fixed = /^(?:UTC)?([+-])(\d\d):(\d\d)$/.exec(zone);
    this.fixedMs = fixed ? Number(`${fixed[1]}1`) * (fixed[2] * 60 + Number(fixed[3])) * 60_000 : null;
    this.#format = fixed || new Intl.DateTimeFormat("sv", { timeZone: zone, dateStyle: "short", timeStyle: "medium" });
  }

  #offsetMs(ms) {
    if (this.fixedMs !== null) return this.fixedMs;
    const quarter = Math.floor(ms / (HOUR_MS / 4)) * (HOUR_MS / 4);
    if (!this.#offsets.has(quarter)) {
      this.#offsets.set(quarter, Date.parse(`${this.#format.format(quarter).replace(" ", "T")}Z`) - quarter);
    }
    return this.#offsets.get(quarter);
  }

  // A date whose UTC fields read as the wall clock does, to the minute.
  #wall(hours) {
    const ms = Math.round((this.startMs + hours * HOUR_MS) / 60_000) * 60_000;
    return new Date(ms + this.#offsetMs(ms));
  }

  #hoursAt(wallMs) {
    const ms = wallMs - this.#offsetMs(wallMs - this.#offsetMs(wallMs));
    return (ms - this.startMs) / HOUR_MS;
  }

  msAt = (hours) => this.startMs + hours * HOUR_MS;

  day(hours) {
    const wall = this.#wall(hours);
    return `${DAYS[wall.getUTCDay()]} ${String(wall.getUTCDate()).padStart(2, "0")} ${MONTHS[wall.getUTCMonth()]}`;
  }

  time = (hours) => this.#wall(hours).toISOString().slice(11, 16);

  label = (hours) => (this.hasDates ? `${this.day(hours)} ${this.time(hours)}` : hoursText(hours));

  span(from, to) {
    const isOneDay = this.hasDates && this.day(from) === this.day(to);
    return `${this.label(from)} to ${isOneDay ? this.time(to) : this.label(to)}`;
  }

  toInput = (hours) => (this.hasDates ? this.#wall(hours).toISOString().slice(0, 16) : String(+hours.toFixed(4)));

  fromInput = (text) => (this.hasDates ? this.#hoursAt(Date.parse(`${text}Z`)) : Number(text));

  // On the wall clock, so that a tick stays on midnight across a change of clocks.
  ticks(from, to, leastH) {
    const step = STEPS_H.find((each) => each >= leastH) ?? Math.ceil(leastH / 8760) * 8760;
    const mondayMs = 96 * HOUR_MS;
    const origin = this.hasDates ? (this.#wall(from) - mondayMs) / HOUR_MS : from;
    const ticks = [];
    for (let n = Math.floor(origin / step); ; n++) {
      const at = this.hasDates ? this.#hoursAt(mondayMs + n * step * HOUR_MS) : n * step;
      if (!(at <= to)) return ticks;
      const isDay = this.hasDates && this.time(at) === "00:00";
      const text = !this.hasDates ? hoursText(at) : isDay ? this.day(at) : this.time(at);
      if (at >= from) ticks.push({ at, isDay, text });
    }
  }
}
