// The first screen, which opens a case or a tracked plant on the desk.

import { call } from "./calls.js";
import { CaseSession } from "./case-session.js";
import { Desk } from "./desk.js";
import { button, byId, counted, element, fill, hint } from "./dom.js";
import { copied, onDrop, onPick } from "./files.js";
import { PlantSession } from "./plant-session.js";

const desk = new Desk();
const render = () => desk.render();
let mostBytes = Infinity;

function showScreen(name) {
  const isWork = name === "work";
  [byId("start").hidden, byId("work").hidden] = [isWork, !isWork];
  byId("actions").hidden = !isWork;
  if (isWork) return render();
  fill(byId("title"), "Planner's desk");
  fill(byId("contents"));
  Object.assign(byId("back"), { hidden: !desk.session, textContent: `Back to ${desk.session?.title}` });
  listPlants();
}

function open(opening, name) {
  if (desk.session?.hasWorkToLose && !confirm(`Your moves and pins in ${desk.session.title} will be lost. Go on?`)) return;
  const action = async () => {
    desk.open(await opening());
    showScreen("work");
  };
  desk.attempt(action, `${name} cannot be opened as it is`);
}

const openCase = (source, name, kind) => open(() => CaseSession.open(source, render, kind), name);
const openFiles = (files) =>
  open(async () => CaseSession.open({ files: await copied(files, mostBytes) }, render), files[0]?.path.split("/")[0]);
const card = (name, text, onclick) => button([element("b", {}, name), text], onclick);

async function listPlants() {
  const holder = byId("plants").querySelector(".cards");
  try {
    const { plants } = await call("plants");
    const cards = plants.map(({ id, revision, unmet }) => {
      const text = `Revision ${revision}; ${unmet ? `${counted(unmet, "order")} late or short` : "every order is met"}`;
      return card(id, text, () => open(() => PlantSession.open(id, render), id));
    });
    fill(holder, cards);
  } catch (error) {
    fill(holder, hint(error.message));
  }
  byId("plants").hidden = !holder.childElementCount;
}

byId("home").onclick = () => showScreen("start");
byId("back").onclick = () => showScreen("work");
byId("reload").onclick = () => openCase({}, desk.session.title, desk.session.kind);
byId("other-kind").onclick = () => openCase(desk.session.source, desk.session.title, desk.session.kind === "plan" ? null : "plan");
byId("pick-file").onclick = () => byId("file").click();
byId("pick-folder").onclick = () => byId("folder").click();
byId("check").onclick = () => byId("schedule-file").click();
onPick(byId("file"), openFiles);
onPick(byId("folder"), openFiles);
onPick(byId("schedule-file"), (files) =>
  desk.attempt(async () => desk.session.check(await copied(files, mostBytes)), `${files[0].path} cannot be checked as it is`),
);
onDrop(openFiles);
addEventListener("beforeunload", (event) => desk.session?.hasWorkToLose && event.preventDefault());

try {
  const { examples, given, ...limits } = await call("start");
  mostBytes = limits.mostBytes;
  const own = given && card(given, "The case that the desk was started with", () => openCase({}, given));
  fill(byId("examples").querySelector(".cards"), own, examples.map(([name, text]) => card(name, text, () => openCase({ example: name }, name))));
  showScreen("start");
  if (given) openCase({}, given);
} catch (error) {
  desk.complain(error);
}
