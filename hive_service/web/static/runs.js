// The list of runs, and which of them the page is about.

import { byId, fill, html, moment, whole } from "./elements.js";

const MOST_ROWS = 200;

export const outcome = (run) => run.result?.verdict ?? run.state;
export const badge = (run) => html("span", { class: `badge ${outcome(run)}` }, outcome(run));
export const title = (run) => run.model?.split("/").at(-1) ?? "Subsystem files";
export const options = (run) => run.options.flatMap((option) => [html("code", {}, option), " "]);

// The run that the address names, as it is spelled there. Empty if the page is to follow the newest.
export const picked = () => location.hash.slice(1);

export const newestFirst = (runs) => [...runs].reverse().sort((a, b) => b.submitted - a.submitted);

// No other run ever stands in for one that is picked.
export const choose = (runs) => (picked() ? runs.find((run) => encodeURIComponent(run.run) === picked()) : runs[0]);

function row(run, isChosen) {
  const link = html(
    "a",
    { href: `#${encodeURIComponent(run.run)}`, "aria-current": isChosen },
    html("b", { title: run.model ?? "" }, title(run)),
    badge(run),
    html("span", { class: "faint" }, `run ${run.run}`),
    html("small", { class: "faint" }, run.submitted ? moment(run.submitted) : ""),
    html("small", { class: "options", title: run.options.join(" ") }, ...options(run)),
  );
  return html("li", { "data-key": run.run }, link);
}

export function showRuns(runs, chosen) {
  const rows = runs.slice(0, MOST_ROWS).map((run) => row(run, run === chosen));
  if (runs.length > MOST_ROWS) rows.push(html("li", { class: "faint" }, `and ${whole(runs.length - MOST_ROWS)} older`));
  fill(byId("runs"), ...(rows.length ? rows : [html("li", { class: "faint" }, "None")]));
  byId("follow").setAttribute("aria-current", !picked());
}
