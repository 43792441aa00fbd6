// The verdicts of a run's requirements, its further violations, one counterexample of all those, and its coverage.

import { byId, fill, html, show } from "./elements.js";
import { draw, list, runPath } from "./hive.js";
import { title } from "./runs.js";

const FORMATS = { SVG: "svg", Mermaid: "mmd", ".aut": "aut" };
// What the longest lines of a diagram need, unless it is a narrow one.
const WIDE_PIXELS = 700;

// For each run, the index of the row whose button is pressed.
const pressed = new Map();

// Each with what names its counterexample in a query and in a file's name.
const rowsOf = (run) => [
  ...run.requirements.map((each, index) => ({ ...each, kind: "requirement", index })),
  ...run.further_violations.map((each, index) => ({ ...each, kind: "violation", index: index + 1 })),
];

// The index of the row whose counterexample is shown; -1 for the run's own, or for none.
function chosen(run, rows) {
  const first = run.has_own_violation ? -1 : rows.findIndex((each) => each.has_counterexample);
  const index = pressed.get(run.run);
  return rows[index]?.has_counterexample ? index : first;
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
  if (show("coverage", run.has_coverage)) list("unreached", run, "unreached.txt");
  const rows = rowsOf(run);
  const index = chosen(run, rows);
  show("requirements", rows.length > 0);
  const titles = [run.requirements.length && "Requirements", run.further_violations.length && "Other violations"];
  fill(byId("requirements-title"), titles.filter(Boolean).join(" · "));
  fill(byId("requirement-rows"), ...rows.map((each, place) => row(each, place, place === index)));
  byId("requirement-rows").onclick = ({ target }) => {
    if (target.dataset.index === undefined) return;
    // A second press goes back to the run's own counterexample.
    const wanted = Number(target.dataset.index);
    pressed.set(run.run, wanted === index && run.has_own_violation ? -1 : wanted);
    showEvidence(run);
  };
  if (!show("counterexample", index >= 0 || run.has_own_violation)) return;

  const query = index >= 0 ? [`${rows[index].kind}=${rows[index].index}`] : [];
  const withQuery = (file, words) => (words.length ? `${file}?${words.join("&")}` : file);
  const stem = `${title(run).replace(/\.[^.]*$/, "")}-${run.run}`;
  const traceStem = index >= 0 ? `${stem}-${rows[index].kind}-${rows[index].index}` : stem;
  // With no name given, a browser takes the ending from the content type, and saves all plain text as `.txt`.
  const link = (name, file, download) => html("a", { href: `${runPath(run)}/${file}`, download }, name);
  const links = Object.entries(FORMATS).map(([name, ending]) =>
    link(name, withQuery(`trace.${ending}`, query), `${traceStem}.${ending}`),
  );
  const subject = index < 0 ? "" : `${rows[index].kind === "requirement" ? " to" : ":"} ${rows[index].name}`;
  fill(byId("counterexample-title"), `Counterexample${subject}`);
  fill(byId("downloads"), ...links, link("JSON", "result", `${stem}.json`));
  const isNarrow = byId("counterexample").clientWidth < WIDE_PIXELS;
  draw("sequence", run, withQuery("trace.svg", isNarrow ? [...query, "narrow"] : query));
  list("last-state", run, withQuery("state.txt", query));
}
