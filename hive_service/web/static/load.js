// How busy the Hive is, how long its workers wait, and the paths that their states take.

import { byId, fill, html, size, whole } from "./elements.js";

export const PATHS = { "data-dir": "the data directory", hive: "the Hive" };

// From this share of one core on, workers queue for the Hive.
const NEARLY_FULL = 0.8;

const percent = (share) => `${Math.round(share * 100)}%`;

const figure = (name, value, detail) =>
  html("div", {}, html("dt", {}, name), html("dd", {}, value, html("small", {}, detail)));

export function showLoad(load, workers) {
  fill(
    byId("load"),
    figure("The Hive is busy", percent(load.busy), "of one core"),
    figure("Workers wait for a job", percent(load.waiting), "of their time on a run"),
    figure("Through the data directory", `${size(load.written_bytes)} written`, `${size(load.read_bytes)} read`),
    figure("Through the Hive", `${size(load.received_bytes)} received`, `${size(load.sent_bytes)} sent`),
  );
  const isRelaying = load.received_bytes > 0 && workers.some((worker) => worker.path === "hive");
  const remedy = isRelaying ? " A data directory that all workers see (--data-dir) takes the states off it." : "";
  fill(byId("load-advice"), `The Hive is nearly full, so more workers will not be faster.${remedy}`);
  byId("load-advice").hidden = load.busy < NEARLY_FULL || workers.length === 0;
}

export function showDetours(workers) {
  const namesByReason = new Map();
  for (const { name, detour } of workers.filter((worker) => worker.detour)) {
    if (!namesByReason.has(detour)) namesByReason.set(detour, []);
    namesByReason.get(detour).push(name);
  }
  const rows = [...namesByReason].map(([reason, [first, ...others]]) => {
    const who = others.length ? `${first} and ${whole(others.length)} more do` : `${first} does`;
    return html("li", {}, `${who} not use the data directory: ${reason}`);
  });
  fill(byId("detours"), ...rows);
}
