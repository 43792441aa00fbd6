// The verdicts of a run's requirements, and one counterexample: the run's own, or that of a requirement.

import { byId, fill, html, show } from "./elements.js";
import { draw, runPath } from "./hive.js";
import { title } from "./runs.js";

const FORMATS = { SVG: "svg", Mermaid: "mmd", ".aut": "aut" };
// What the longest lines of a diagram need, unless it is a narrow one.
const WIDE_PIXELS = 700;

// For each run, the index of the requirement whose button is pressed.
const pressed = new Map();

// The index of the requirement whose counterexample is shown; -1 for the run's own, or for none.
function chosen(run) {
  const first = run.has_own_violation ? -1 : run.requirements.findIndex((each) => each.has_counterexample);
  const index = pressed.get(run.run);
  return run.requirements[index]?.has_counterexample ? index : first;
}

function row(requirement, index, isChosen) {
  const remarks = [requirement.finding, ...requirement.notes].filter(Boolean).map((text) => html("small", {}, text));
  const button = html("button", { "data-index": index, "aria-pressed": isChosen }, "Show");
  return html(
    "tr",
    {},
    html("td", {}, html("span", { class: `badge ${requirement.verdict}` }, requirement.verdict)),
    html("td", {}, requirement.name, ...remarks),
    html("td", {}, requirement.has_counterexample ? button : ""),
  );
}

export function showEvidence(run) {
  const index = chosen(run);
  show("requirements", run.requirements.length > 0);
  fill(byId("requirement-rows"), ...run.requirements.map((each, place) => row(each, place, place === index)));
  byId("requirement-rows").onclick = ({ target }) => {
    if (target.dataset.index === undefined) return;
    // A second press goes back to the run's own counterexample.
    const wanted = Number(target.dataset.index);
    pressed.set(run.run, wanted === index && run.has_own_violation ? -1 : wanted);
    showEvidence(run);
  };
  if (!show("counterexample", index >= 0 || run.has_own_violation)) return;

  const query = index >= 0 ? [`requirement=${index}`] : [];
  const withQuery = (file, words) => (words.length ? `${file}?${words.join("&")}` : file);
  const stem = `${title(run).replace(/\.[^.]*$/, "")}-${run.run}`;
  const traceStem = index >= 0 ? `${stem}-requirement-${index}` : stem;
  // With no name given, a browser takes the ending from the content type, and saves all plain text as `.txt`.
  const link = (name, file, download) => html("a", { href: `${runPath(run)}/${file}`, download }, name);
  const links = Object.entries(FORMATS).map(([name, ending]) =>
    link(name, withQuery(`trace.${ending}`, query), `${traceStem}.${ending}`),
  );
  fill(byId("counterexample-title"), index >= 0 ? `Counterexample to ${run.requirements[index].name}` : "Counterexample");
  fill(byId("downloads"), ...links, link("JSON", "result", `${stem}.json`));
  const isNarrow = byId("counterexample").clientWidth < WIDE_PIXELS;
  draw("sequence", run, withQuery("trace.svg", isNarrow ? [...query, "narrow"] : query));
}
