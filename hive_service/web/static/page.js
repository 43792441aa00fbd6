// Polls the Hive and shows its runs, the chosen run, the load and the workers.

import { chart, legend, rates, strip } from "./charts.js";
import { byId, counted, duration, fill, html, rounded, show, size, whole } from "./elements.js";
import { showEvidence } from "./evidence.js";
import { draw, get, runPath } from "./hive.js";
import { PATHS, showDetours, showLoad } from "./load.js";

const POLL_MILLISECONDS = 700;
const MOST_ROWS = 200;
const SMALLEST_SCALE = 0.7;

const outcome = (run) => run.result?.verdict ?? run.state;
const badge = (run) => html("span", { class: `badge ${outcome(run)}` }, outcome(run));
const title = (run) => run.model?.split("/").at(-1) ?? "Subsystem files";

function showRuns(runs, chosen) {
  const rows = runs.slice(0, MOST_ROWS).map((run) =>
    html(
      "li",
      {},
      html(
        "a",
        { href: `#${encodeURIComponent(run.run)}`, "aria-current": run === chosen },
        html("b", {}, title(run)),
        badge(run),
        html("span", { class: "faint" }, `run ${run.run}`),
      ),
    ),
  );
  if (runs.length > MOST_ROWS) rows.push(html("li", { class: "faint" }, `and ${whole(runs.length - MOST_ROWS)} older`));
  fill(byId("runs"), ...(rows.length ? rows : [html("li", { class: "faint" }, "None")]));
}

function showWorkers(workers) {
  show("no-workers", !show("workers", workers.length > 0));
  workers.sort((a, b) => a.name.localeCompare(b.name, "en", { numeric: true }));
  const rows = workers.map((worker) =>
    html(
      "tr",
      {},
      html("td", {}, html("i", { class: worker.leases ? "leased" : "open" }), worker.name),
      html("td", { class: "wide faint" }, worker.address),
      html("td", {}, worker.run ?? "idle"),
      html("td", { class: "wide" }, PATHS[worker.path] ?? ""),
      html("td", { class: "number wide" }, whole(worker.jobs)),
      html("td", { class: "number" }, rounded(worker.explored_states)),
      html("td", { class: "number" }, size(worker.peak_bytes)),
    ),
  );
  fill(byId("worker-rows"), ...rows);
}

function figures(run, rate) {
  const { result, progress } = run;
  const estimate = (states) => (states ? `≈ ${rounded(states)}` : null);
  if (result) {
    return {
      [result.reduced ? "States (reduced)" : "States"]:
        result.states === null ? estimate(result.jobs > 1 && result.states_estimate) : whole(result.states),
      Transitions: result.transitions === null ? null : whole(result.transitions),
      Deadlocks: result.deadlocks ? whole(result.deadlocks) : null,
      Explored: whole(result.explored_states),
      Jobs: whole(result.jobs),
      "Largest job": result.max_job_states ? whole(result.max_job_states) : null,
      "Peak memory": result.peak_worker_bytes ? size(result.peak_worker_bytes) : null,
      Time: duration(result.seconds),
    };
  }
  if (!progress || run.failure) return {};
  return {
    States: progress.strategy === "handoff" ? whole(progress.states) : (estimate(progress.states) ?? "0"),
    Explored: whole(progress.explored_states),
    "Per second": rounded(Math.round(rate)),
    "Open jobs": whole(progress.open_jobs),
    Workers: whole(progress.workers),
    "Peak memory": size(progress.peak_worker_bytes),
    "On disk": progress.stored_bytes ? size(progress.stored_bytes) : null,
    Time: duration(run.seconds),
  };
}

function showSummary(run, rate) {
  const known = run.result ?? run.progress;
  const method = [`Run ${run.run}`];
  if (known) method.push(`strategy ${known.strategy}`);
  if (known?.subsystem.length) method.push(`subsystem ${known.subsystem.join(", ")}`);
  if (run.state === "queued") method.push("waiting for a worker");
  document.title = `${title(run)}: ${outcome(run)} · Hive`;
  fill(byId("model"), title(run));
  fill(byId("state"), badge(run));
  fill(byId("method"), method.join(" · "));
  const verdict = run.sentence ?? run.failure?.error ?? "";
  show("verdict", verdict !== "");
  byId("verdict").className = outcome(run);
  fill(byId("verdict"), verdict);
  const shown = Object.entries(figures(run, rate)).filter(([, value]) => value !== null);
  fill(byId("figures"), ...shown.map(([name, value]) => html("div", {}, html("dt", {}, name), html("dd", {}, value))));
  fill(byId("notes"), ...(known?.notes ?? []).map((note) => html("li", {}, note)));
}

function showSpace(progress) {
  if (!show("space", progress?.strip.length > 0)) return;
  const [heading, caption] = {
    informed: ["Trace space", "Most traces fall away early: these shares are not the time left."],
    handoff: ["Regions", "Regions by size. One opens again when it is handed new states."],
  }[progress.strategy] ?? ["Searches", "The independent searches of the swarm."];
  byId("strip").classList.toggle("regions", progress.strategy === "handoff");
  fill(byId("space-title"), heading);
  fill(byId("space-caption"), caption);
  fill(byId("strip"), strip(progress.strip));
  fill(byId("legend"), ...legend(progress.strip));
}

// A graph shrinks to fit while it stays readable. A wider one takes a row of its own, and then scrolls.
function fitGraph() {
  const drawing = byId("graph").firstChild;
  const least = Math.round(drawing.getAttribute("width") * SMALLEST_SCALE);
  if (drawing.style.minWidth) return;
  drawing.style.minWidth = `${least}px`;
  byId("subsystem").style.flexBasis = `${Math.max(340, least + 34)}px`;
  byId("graph").scrollLeft = (byId("graph").scrollWidth - byId("graph").clientWidth) / 2;
}

async function showRun(run) {
  const points = rates(run.history);
  showSummary(run, points.at(-1)?.[1] ?? 0);
  showSpace(run.progress);
  await showEvidence(run, () => wake());
  if (show("subsystem", run.subsystem !== null)) {
    const { states, transitions, drawn } = run.subsystem;
    const extent = `${counted(states, "state")}, ${counted(transitions, "transition")}`;
    fill(byId("subsystem-size"), drawn ? extent : `${extent}: too large to draw`);
    byId("subsystem").classList.toggle("undrawn", !drawn);
    if (show("graph", drawn)) await draw("graph", run, "subsystem.svg").then(fitGraph);
  }
  // Last, because its width depends on what is beside it.
  if (show("throughput", points.length > 1)) fill(byId("chart"), chart(points, byId("chart").clientWidth));
}

// With no run named in the address, the page follows the one that is running, and stays on it when it ends.
let followed = null;

function choose(runs) {
  const named = runs.find((run) => `#${encodeURIComponent(run.run)}` === location.hash);
  const running = runs.filter((run) => run.state === "running");
  const same = (run) => run.run === followed;
  const chosen = named ?? running.find(same) ?? running.at(-1) ?? runs.find(same) ?? runs[0];
  followed = chosen?.run;
  return chosen;
}

async function refresh() {
  const status = await (await get("api/status")).json();
  const runs = status.runs.sort((a, b) => b.submitted - a.submitted);
  const chosen = choose(runs);
  const run = chosen && (await (await get(`${runPath(chosen)}/overview`)).json());
  fill(byId("totals"), `${counted(runs.length, "run")} · ${counted(status.workers.length, "worker")}`);
  showRuns(runs, chosen);
  showWorkers(status.workers);
  showDetours(status.workers);
  showLoad(status.load, status.workers);
  show("nothing", !show("run", Boolean(run)));
  if (run) await showRun(run);
}

let wake = () => {};
addEventListener("hashchange", () => wake());
for (;;) {
  const connection = byId("connection");
  try {
    await refresh();
    connection.className = "live";
    fill(connection, "live");
  } catch (error) {
    console.warn(error);
    connection.className = "lost";
    fill(connection, "no answer; retrying");
  }
  await new Promise((resolve) => {
    wake = resolve;
    setTimeout(resolve, POLL_MILLISECONDS);
  });
}
