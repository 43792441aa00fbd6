// Asking the Hive for data and for drawings.

import { byId, html } from "./elements.js";

const PATIENCE_MILLISECONDS = 15000;

// A relative address would inherit a user name and password from the page's own, which `fetch` refuses.
const address = (path) => new URL(path, location.origin + location.pathname);

export const runPath = (run) => `api/runs/${encodeURIComponent(run.run)}`;

// The Hive has answered, and says why it has no such thing.
export class Absent extends Error {}

export async function get(path) {
  const response = await fetch(address(path), { signal: AbortSignal.timeout(PATIENCE_MILLISECONDS) });
  if (response.status === 404) throw new Absent((await response.json()).error);
  if (!response.ok) throw new Error(`${path}: ${response.status}`);
  return response;
}

// The Hive builds its drawings with all model text in text nodes.
const asDrawing = (text) => new DOMParser().parseFromString(text, "image/svg+xml").documentElement;

export const draw = (id, run, name, onDrawn) => fetchInto(id, run, name, asDrawing, onDrawn);

export const list = (id, run, name) => fetchInto(id, run, name, (text) => text);

// Drawings and lists never change, so each is fetched once.
async function fetchInto(id, run, name, asContent, onDrawn = () => {}) {
  const frame = byId(id);
  const key = `${run.run} ${run.submitted} ${name}`;
  if (frame.dataset.wanted === key) return;
  frame.dataset.wanted = key;
  frame.replaceChildren();
  try {
    const text = await (await get(`${runPath(run)}/${name}`)).text();
    if (frame.dataset.wanted !== key) return;
    frame.replaceChildren(asContent(text));
    onDrawn();
  } catch (error) {
    if (frame.dataset.wanted !== key) return;
    if (error instanceof Absent) frame.replaceChildren(html("p", { class: "faint" }, error.message));
    // The next poll asks again.
    else delete frame.dataset.wanted;
  }
}
