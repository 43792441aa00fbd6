// Asking the Hive for data and for drawings.

import { byId } from "./elements.js";

// A relative address would inherit a user name and password from the page's own, which `fetch` refuses.
const address = (path) => new URL(path, location.origin + location.pathname);

export const runPath = (run) => `api/runs/${encodeURIComponent(run.run)}`;

export async function get(path) {
  const response = await fetch(address(path), { signal: AbortSignal.timeout(15000) });
  if (!response.ok) throw new Error(`${path}: ${response.status}`);
  return response;
}

// Drawings never change, so each is fetched once. The Hive builds them with all model text in text nodes.
export async function draw(id, run, name) {
  const frame = byId(id);
  const key = `${run.run} ${run.submitted} ${name}`;
  if (frame.dataset.shown === key) return;
  frame.replaceChildren();
  delete frame.dataset.shown;
  const text = await (await get(`${runPath(run)}/${name}`)).text();
  frame.replaceChildren(new DOMParser().parseFromString(text, "image/svg+xml").documentElement);
  frame.dataset.shown = key;
}
