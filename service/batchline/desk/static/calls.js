// Calls to the desk's side of the service, and signing in where that needs a token.

import { byId } from "./dom.js";

const TOKEN = "batchline-token";
const blobs = new WeakMap();
let signingIn = null;

const key = new URLSearchParams(location.hash.slice(1)).get("key");
if (key) {
  sessionStorage.setItem(TOKEN, key);
  history.replaceState(null, "", location.pathname);
}

export class Trouble extends Error {
  constructor({ error, faults = [] }) {
    super(error);
    this.faults = faults;
  }
}

// The bytes of a message that the service gave the page to keep.
export function kept(holder, name = "result") {
  if (!holder?.[name]) return null;
  const own = blobs.get(holder) ?? {};
  own[name] ??= new Blob([bytesOf(holder[name])]);
  blobs.set(holder, own);
  return own[name];
}

function bytesOf(base64) {
  const text = atob(base64);
  const bytes = new Uint8Array(text.length);
  for (let n = 0; n < text.length; n++) bytes[n] = text.charCodeAt(n);
  return bytes;
}

// Each of `parts` is a Blob, or a list of { path, file }.
export async function post(name, values = {}, parts = {}, signal = undefined) {
  const body = new FormData();
  body.append("values", JSON.stringify(values));
  for (const [field, part] of Object.entries(parts)) {
    if (part instanceof Blob) body.append(field, part);
    else for (const { path, file } of part ?? []) body.append(field, file, encodeURIComponent(path));
  }
  for (;;) {
    const token = sessionStorage.getItem(TOKEN);
    const headers = { "X-Batchline-Desk": "1", ...(token && { Authorization: `Bearer ${token}` }) };
    const response = await fetch(`call/${name}`, { method: "POST", headers, body, signal }).catch(lost);
    if (response.ok) return response;
    if (response.status !== 401) {
      const failed = { error: `The service answered ${response.status} ${response.statusText}.` };
      throw new Trouble(await response.json().catch(() => failed));
    }
    await (signingIn ??= signIn(Boolean(token)));
  }
}

export const call = async (...given) => (await post(...given)).json().catch(lost);

export async function* stream(...given) {
  const reader = (await post(...given)).body.pipeThrough(new TextDecoderStream()).getReader();
  for (let rest = ""; ; ) {
    const { value, done } = await reader.read().catch(lost);
    if (done) return;
    const lines = value.split("\n");
    lines[0] = rest + lines[0];
    rest = lines.pop();
    for (const step of lines.map((line) => JSON.parse(line))) {
      if (step.error) throw new Trouble(step);
      yield step;
    }
  }
}

function lost(error) {
  throw error.name === "AbortError" ? error : new Trouble({ error: "The service does not answer." });
}

function signIn(wasRefused) {
  const dialog = byId("sign-in");
  const { token } = dialog.querySelector("form").elements;
  byId("refused").hidden = !wasRefused;
  dialog.showModal();
  return new Promise((resolve) => {
    dialog.onclose = () => {
      // A header can hold only ASCII, as a token does.
      sessionStorage.setItem(TOKEN, token.value.trim().replace(/[^!-~]/g, "?"));
      token.value = "";
      signingIn = null;
      resolve();
    };
  });
}
