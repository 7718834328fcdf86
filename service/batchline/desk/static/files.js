// Files that are picked, dropped or saved. Each that comes in is { path, file }.

import { Trouble } from "./calls.js";
import { element } from "./dom.js";

const isHidden = (path) => path.split("/").some((name) => /^(\.|~\$|__)/.test(name));

export function onPick(input, use) {
  input.onchange = () => {
    const files = [...input.files].map((file) => ({ path: file.webkitRelativePath || file.name, file }));
    input.value = "";
    if (files.length) use(files);
  };
}

export function onDrop(use) {
  const mark = (isOver) => (event) => {
    if (!event.dataTransfer.types.includes("Files")) return;
    event.preventDefault();
    document.body.classList.toggle("dropping", isOver);
  };
  addEventListener("dragover", mark(true));
  addEventListener("dragleave", mark(false));
  addEventListener("drop", async (event) => {
    mark(false)(event);
    const items = [...event.dataTransfer.items].filter((item) => item.kind === "file");
    const found = items.map((item) => filesOf(item.webkitGetAsEntry(), item.getAsFile()));
    if (found.length) use((await Promise.all(found)).flat());
  });
}

async function filesOf(entry, file) {
  if (!entry) return [{ path: file.name, file }];
  if (entry.isFile) return [{ path: entry.fullPath.slice(1), file: await new Promise((...ends) => entry.file(...ends)) }];
  const [reader, files] = [entry.createReader(), []];
  for (let some; (some = await new Promise((...ends) => reader.readEntries(...ends))).length; ) {
    files.push(...(await Promise.all(some.filter(({ name }) => !isHidden(name)).map((each) => filesOf(each)))).flat());
  }
  return files;
}

// Copies, since a browser will not read a file again once it has been saved anew.
export async function copied(files, mostBytes) {
  const shown = files.length > 1 ? files.filter(({ path }) => !isHidden(path)) : files;
  const bytes = shown.reduce((sum, { file }) => sum + file.size, 0);
  if (!shown.length) throw new Trouble({ error: "That folder has no files." });
  if (bytes > mostBytes) {
    throw new Trouble({ error: `That is over the limit of ${mostBytes >> 20} MiB for a case; split the problem.` });
  }
  return Promise.all(shown.map(async ({ path, file }) => ({ path, file: new Blob([await file.arrayBuffer()]) })));
}

export function save(blob, name) {
  const href = URL.createObjectURL(blob);
  element("a", { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}
