// The keyboard on the chart, which can do all that the mouse can.

const [SMALL_STEP_H, LARGE_STEP_H] = [0.25, 4];
const ARROWS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] };

export function followKeys(gantt, desk) {
  const commands = {
    "+": () => gantt.zoom(1.5),
    "=": () => gantt.zoom(1.5),
    "-": () => gantt.zoom(1 / 1.5),
    0: () => gantt.fit(),
    p: () => gantt.marks.bar && desk.togglePin(gantt.marks.bar),
    escape: () => desk.select(null),
  };
  gantt.frame.addEventListener("keydown", (event) => {
    const [arrow, hasControl] = [ARROWS[event.key], event.ctrlKey || event.metaKey];
    const command = !hasControl && commands[event.key.toLowerCase()];
    if (!gantt.schedule || event.altKey || !(arrow || command)) return;
    event.preventDefault();
    if (command) command();
    else if (event.shiftKey) nudge(gantt, desk, arrow, hasControl ? LARGE_STEP_H : SMALL_STEP_H);
    else desk.select(neighbour(gantt, arrow)?.id ?? gantt.marks.bar?.id, { reveal: "itself" });
  });
}

function nudge(gantt, desk, [later, lower], stepH) {
  const { bar } = gantt.marks;
  if (!bar || !desk.canMove(bar)) return;
  const { start, row } = gantt.placeOf(bar);
  const rows = gantt.schedule.rowsFor(bar);
  desk.move(bar, start + later * stepH, rows[rows.indexOf(row) + lower] ?? row);
}

function neighbour({ schedule, viewport, marks: { bar, filter } }, [later, lower]) {
  const choices = (row) =>
    schedule.onRow[row].filter((each) => each.id && (!filter || filter.bars.has(each))).sort((a, b) => a.start - b.start);
  if (!bar) return viewport.rows.flatMap(choices).find((each) => each.end > viewport.from);
  const [row] = bar.rows;
  if (later) return choices(row)[choices(row).indexOf(bar) + later];
  const beyond = viewport.rows.filter((each) => (each - row) * lower > 0);
  const others = (lower > 0 ? beyond : beyond.reverse()).map((each) => choices(each).filter((own) => own.rows[0] === each));
  const apart = (other) => Math.abs(other.start - bar.start);
  return others.find((own) => own.length)?.sort((a, b) => apart(a) - apart(b))[0];
}
