// Polls the Hive and shows its runs, the chosen run, the load and the workers.

import { chart, legend, rates, strip } from "./charts.js";
import { showContact, showTitle } from "./contact.js";
import { byId, counted, duration, fill, html, moment, rounded, show, size, whole } from "./elements.js";
import { showEvidence } from "./evidence.js";
import { Absent, draw, get, runPath } from "./hive.js";
import { PATHS, showDetours, showLoad } from "./load.js";
import { badge, choose, newestFirst, options, outcome, picked, showRuns, title } from "./runs.js";

const POLL_MILLISECONDS = 700;
// A Hive that hangs, or a network that is cut, refuses nothing.
const OVERDUE_MILLISECONDS = 5000;
const SMALLEST_SCALE = 0.7;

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
      html("td", { class: "number wide" }, whole(worker.threads)),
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
    "Per second": rounded(progress.workers ? Math.round(rate) : 0),
    Deciding: progress.passes?.requirement ?? null,
    Pass: progress.passes ? (progress.passes.number ? whole(progress.passes.number) : "storing edges") : null,
    "Vertices left": progress.passes ? whole(progress.passes.vertices_left) : null,
    "Open jobs": whole(progress.open_jobs),
    Workers: whole(progress.workers),
    Threads: progress.threads > progress.workers ? whole(progress.threads) : null,
    "Peak memory": size(progress.peak_worker_bytes),
    "On disk": progress.stored_bytes ? size(progress.stored_bytes) : null,
    Time: duration(run.seconds),
  };
}

function showSummary(run, rate) {
  const known = run.result ?? run.progress;
  const method = [`Run ${run.run}`];
  if (run.submitted) method.push(" · submitted ", moment(run.submitted));
  if (known) method.push(` · strategy ${known.strategy}`);
  if (known?.subsystem.length) method.push(` · subsystem ${known.subsystem.join(", ")}`);
  if (run.state === "queued") method.push(" · waiting for a worker");
  showTitle(`${title(run)}: ${outcome(run)}`);
  fill(byId("model"), title(run));
  fill(byId("state"), badge(run));
  fill(byId("method"), ...method);
  fill(byId("options"), ...options(run));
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
  drawing.style.minWidth = `${least}px`;
  byId("subsystem").style.flexBasis = `${Math.max(340, least + 34)}px`;
  byId("graph").scrollLeft = (byId("graph").scrollWidth - byId("graph").clientWidth) / 2;
}

function showRun(run) {
  const points = rates(run.history);
  showSummary(run, points.at(-1)?.[1] ?? 0);
  showSpace(run.progress);
  showEvidence(run);
  if (show("subsystem", run.subsystem !== null)) {
    const { states, transitions, drawn } = run.subsystem;
    const extent = `${counted(states, "state")}, ${counted(transitions, "transition")}`;
    fill(byId("subsystem-size"), drawn ? extent : `${extent}: too large to draw`);
    byId("subsystem").classList.toggle("undrawn", !drawn);
    if (show("graph", drawn)) draw("graph", run, "subsystem.svg", fitGraph);
  }
  // Last, because its width depends on what is beside it.
  if (show("throughput", points.length > 1)) fill(byId("chart"), chart(points, byId("chart").clientWidth));
}

function hideRun() {
  for (const id of ["run", "nothing", "missing"]) show(id, false);
  for (const id of ["state", "verdict"]) fill(byId(id));
  showTitle(null);
}

// Null if the run has been removed since it was listed.
async function overviewOf(run) {
  try {
    return await (await get(`${runPath(run)}/overview`)).json();
  } catch (error) {
    if (error instanceof Absent) return null;
    throw error;
  }
}

async function ask() {
  const status = await (await get("api/status")).json();
  const runs = newestFirst(status.runs);
  const chosen = choose(runs);
  return { status, runs, chosen, run: chosen && (await overviewOf(chosen)) };
}

// It waits for nothing, so the page never has parts of two runs.
function showAll({ status, runs, chosen, run }) {
  const threads = status.workers.reduce((sum, worker) => sum + worker.threads, 0);
  const totals = [counted(runs.length, "run"), counted(status.workers.length, "worker")];
  if (threads > status.workers.length) totals.push(counted(threads, "thread"));
  fill(byId("totals"), totals.join(" · "));
  showRuns(runs, chosen);
  showWorkers(status.workers);
  showDetours(status.workers);
  showLoad(status.load, status.workers);
  if (show("run", Boolean(run))) showRun(run);
  else hideRun();
  fill(byId("missing-run"), picked());
  show("missing", !run && picked() !== "");
  show("nothing", runs.length === 0 && !picked());
}

// Each pick begins a loop of its own. An earlier one ends, and drops whatever answer it still gets.
let picks = 0;

async function poll() {
  const own = ++picks;
  const isCurrent = () => own === picks;
  while (isCurrent()) {
    const overdue = setTimeout(() => isCurrent() && showContact(false), OVERDUE_MILLISECONDS);
    try {
      const answer = await ask();
      if (!isCurrent()) return;
      showAll(answer);
      showContact(true);
    } catch (error) {
      console.warn(error);
      if (isCurrent()) showContact(false);
    } finally {
      clearTimeout(overdue);
    }
    await new Promise((resolve) => setTimeout(resolve, POLL_MILLISECONDS));
  }
}

addEventListener("hashchange", () => {
  hideRun();
  poll();
});
poll();
