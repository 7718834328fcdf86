// Keeps the board current by replacing the panels whose version has changed.

const POLL_MS = 2000;
const PATIENCE_MS = 15000;

const plants = document.getElementById("plants");
const trouble = document.getElementById("trouble");
const zone =
  new URLSearchParams(location.search).get("zone") ??
  Intl.DateTimeFormat().resolvedOptions().timeZone;
let lastHeard = new Date();

async function get(path) {
  const url = `board/${path}?${new URLSearchParams({ zone })}`;
  const response = await fetch(url, { signal: AbortSignal.timeout(PATIENCE_MS) }).catch(() => {
    throw new Error("The service does not answer.");
  });
  if (response.status === 401) location.reload();
  if (!response.ok) throw new Error(await response.text());
  return response;
}

async function fetchPanel(plant, old) {
  const holder = document.createElement("template");
  holder.innerHTML = await (await get(`plants/${encodeURIComponent(plant)}`)).text();
  const panel = holder.content.firstElementChild;
  if (old?.querySelector("details")?.open) panel.querySelector("details")?.setAttribute("open", "");
  return panel;
}

async function refresh() {
  const shown = new Map([...plants.children].map((panel) => [panel.dataset.plant, panel]));
  const panels = [];
  for (const [plant, version] of await (await get("versions")).json()) {
    const old = shown.get(plant);
    panels.push(old?.dataset.version === version ? old : await fetchPanel(plant, old));
  }
  // Panels that stay are not moved, which would lose their scroll position.
  for (const node of [...plants.childNodes]) if (!panels.includes(node)) node.remove();
  panels.forEach((panel, place) => {
    if (!panel.isConnected) plants.insertBefore(panel, plants.children[place] ?? null);
  });
}

async function poll() {
  try {
    await refresh();
    lastHeard = new Date();
    trouble.textContent = "";
  } catch (error) {
    trouble.textContent = `${error.message} Not updated since ${lastHeard.toLocaleString()}.`;
  }
  setTimeout(poll, POLL_MS);
}

poll();
