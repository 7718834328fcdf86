// The bar at the top, the key figures under it, and the progress of a solve.

import { button, byId, element, fill } from "./dom.js";
import { save } from "./files.js";

const DOWNLOADS = { "result.xlsx": "Workbook", "report.html": "Report" };
const TABLE_OF = { schedule: "schedule.csv", plan: "plan.csv", comparison: "comparison.csv" };

export function followToolbar(desk) {
  const form = byId("comparing").querySelector("form");
  byId("solve").onclick = () => desk.solve();
  byId("stop").onclick = () => desk.session.stop();
  byId("undo").onclick = () => desk.undo();
  byId("redo").onclick = () => desk.redo();
  byId("compare").onclick = () => {
    const { policies, settings, opened } = desk.session;
    byId("policies").textContent = policies.length
      ? `The case is compared with its policies: ${policies.join(", ")}. You may add more.`
      : "The case has no policies, so compare it with other values of a setting.";
    const chosen = form.elements.setting.value || "clean_every_h";
    fill(form.elements.setting, settings.map((name) => new Option(name, name, false, name === chosen)));
    form.elements.values.required = !opened.study;
    byId("comparing").returnValue = "";
    byId("comparing").showModal();
  };
  byId("comparing").onclose = () => {
    const typed = form.elements.values.value;
    // Where semicolons part the values, a comma is a decimal mark.
    const sweepValues = (typed.includes(";") ? typed.replaceAll(",", ".") : typed).split(/[\s,;]+/).filter(Boolean);
    if (byId("comparing").returnValue) desk.solve({ sweepSetting: form.elements.setting.value, sweepValues });
  };
  addEventListener("keydown", (event) => {
    const key = (event.ctrlKey || event.metaKey) && !event.target.matches("input") && event.key.toLowerCase();
    if (key === "z" || key === "y") byId(key === "y" || event.shiftKey ? "redo" : "undo").click();
  });
  setInterval(() => showProgress(desk.session?.progress), 200);
}

export function showToolbar(desk) {
  const { session } = desk;
  const { view, progress, kind } = session;
  const isBusy = Boolean(progress) || desk.isWaiting;
  document.title = `${session.title} · Batchline desk`;
  byId("title").textContent = session.title;
  fill(byId("contents"), session.contents, kind === "plant" && !session.isEditable && [" ", latestButton(desk)]);
  byId("solving").hidden = kind === "plant";
  byId("check").hidden = kind !== "schedule";
  byId("reload").hidden = !session.source || Object.keys(session.source).length > 0;
  Object.assign(byId("other-kind"), { hidden: !session.hasBothKinds, textContent: kind === "plan" ? "To its orders" : "To its forecast" });
  byId("solve").textContent = kind === "plan" ? "Plan" : session.state.pins.length ? "Solve around the pins" : "Schedule";
  for (const id of ["solve", "seconds", "compare", "check", "reload", "other-kind"]) byId(id).disabled = isBusy;
  byId("undo").disabled = isBusy || !(session.past.length || session.canUndoPin);
  byId("undo").textContent = !session.past.length && session.canUndoPin ? "Undo the pin" : "Undo";
  byId("redo").disabled = isBusy || !session.future.length;
  showDownloads(desk, isBusy);
  showOutcome(view, progress);
  showProgress(progress);
}

const latestButton = (desk) => button("Show it", () => desk.attempt(() => desk.session.showRevision(0)), { className: "link" });

function showDownloads(desk, isBusy) {
  const { session } = desk;
  const { view } = session;
  byId("download").disabled = isBusy || !view?.isSound || (session.kind === "plant" && session.state.moved.length > 0);
  byId("download").title = view?.broken?.length ? "A schedule that breaks a rule cannot be downloaded" : "";
  const files = Object.entries({ ...DOWNLOADS, [TABLE_OF[view?.kind]]: "Table", "result.zip": "Everything" });
  const download = (name) => () => {
    byId("downloads").hidePopover();
    desk.attempt(async () => save(await session.file(name), name));
  };
  fill(byId("downloads"), files.map(([name, text]) => button(`${text} (${name})`, download(name))));
}

function showOutcome(view, progress) {
  const status = progress?.view ? "SEARCHING" : view?.status;
  const pill = element("span", { className: `status ${status?.toLowerCase()}` }, status);
  byId("outcome").hidden = !status;
  fill(byId("verdict"), pill, " ", progress?.view ? "The best schedule so far." : view?.meaning);
  fill(byId("figures"), (view?.figures ?? []).map(({ label, value, remark, alarming }) =>
    element("div", { className: alarming ? "alarming" : "" }, element("dt", {}, label), element("dd", {}, element("strong", {}, value), remark)),
  ));
}

function showProgress(progress) {
  byId("progress").hidden = !progress;
  if (!progress) return;
  Object.assign(byId("elapsed"), { max: progress.seconds, value: (performance.now() - progress.began) / 1000 });
  const text = progress.standing[0].toUpperCase() + progress.standing.slice(1);
  if (byId("standing").textContent !== text) byId("standing").textContent = text;
}
