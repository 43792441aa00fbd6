"""What each path of the status page answers. `docs/reference/status-page.md` lists them."""

import asyncio
import json
from collections.abc import Mapping
from functools import partial
from importlib import resources

from aiohttp import web

from hive_service import wording
from hive_service.diagrams import aut, graph, mermaid, svg
from hive_service.web import metrics
from hive_service.web.history import History
from hive_service.web.view import HiveView
from protocol.record import Record
from protocol.results import Decision, Result, Violation
from protocol.status import RunStatus
from protocol.subsystem import Subsystem

MAX_DRAWN_STEPS = 500

_SVG = "image/svg+xml"
_FILES = {
    "/": ("index.html", "text/html"),
    "/page.css": ("page.css", "text/css"),
    "/page.js": ("page.js", "text/javascript"),
    "/elements.js": ("elements.js", "text/javascript"),
    "/load.js": ("load.js", "text/javascript"),
    "/evidence.js": ("evidence.js", "text/javascript"),
    "/runs.js": ("runs.js", "text/javascript"),
    "/contact.js": ("contact.js", "text/javascript"),
    "/hive.js": ("hive.js", "text/javascript"),
    "/charts.js": ("charts.js", "text/javascript"),
    "/icon.svg": ("icon.svg", _SVG),
}

_LARGE_KEYS = {"violation", "further_violations", "requirements", "properties", "unreached"}


class Routes:
    def __init__(self, view: HiveView, history: History) -> None:
        self._view = view
        self._history = history
        folder = resources.files("hive_service.web") / "static"
        self._files = {path: ((folder / name).read_text("utf-8"), kind) for path, (name, kind) in _FILES.items()}

    def table(self) -> list[web.RouteDef]:
        return [
            *(web.get(path, self._file) for path in _FILES),
            web.get("/healthz", self._health),
            web.get("/metrics", self._metrics),
            web.get("/api/status", self._status),
            web.get("/api/runs/{run}", self._run),
            web.get("/api/runs/{run}/overview", self._overview),
            web.get("/api/runs/{run}/result", self._result),
            web.get("/api/runs/{run}/trace.{format:svg|mmd|aut}", self._trace),
            web.get("/api/runs/{run}/state.txt", self._state),
            web.get("/api/runs/{run}/unreached.txt", self._unreached),
            web.get("/api/runs/{run}/subsystem", self._subsystem),
            web.get("/api/runs/{run}/subsystem.svg", self._graph),
        ]

    async def _file(self, request: web.Request) -> web.Response:
        text, kind = self._files[request.path]
        return web.Response(text=text, content_type=kind)

    async def _health(self, request: web.Request) -> web.Response:
        return web.Response(text="ok\n")

    async def _metrics(self, request: web.Request) -> web.Response:
        return web.Response(text=metrics.render(self._view.status()), headers={"Content-Type": metrics.CONTENT_TYPE})

    async def _status(self, request: web.Request) -> web.Response:
        return _json(self._view.status())

    async def _run(self, request: web.Request) -> web.Response:
        return _json(self._find_run(request))

    async def _result(self, request: web.Request) -> web.Response:
        run = self._find_run(request)
        if run.result is None:
            raise web.HTTPNotFound(text=f"the run has no result: its state is '{run.state}'")
        return _json(run.result)

    async def _overview(self, request: web.Request) -> web.Response:
        """What the page polls: a run in words and figures, and none of what can be large."""
        run = self._find_run(request)
        result, subsystem = run.result, self._view.subsystem(run.run)
        shown = run.model_dump(mode="json", exclude={"result": _LARGE_KEYS})
        shown["history"] = self._history.points(run.run)
        shown["sentence"] = result and wording.sentence(result)
        shown["has_own_violation"] = result is not None and wording.own_violation(result) is not None
        shown["requirements"] = [_row(decision) for decision in result.requirements] if result else []
        shown["further_violations"] = [_further_row(each) for each in result.further_violations] if result else []
        shown["has_coverage"] = result is not None and result.unreached is not None
        shown["subsystem"] = subsystem and {
            "states": subsystem.states,
            "transitions": len(subsystem.transitions),
            "drawn": graph.is_small(subsystem),
        }
        return web.json_response(shown)

    async def _trace(self, request: web.Request) -> web.Response:
        violation = _violation(self._find_run(request).result, request.query)
        short = "short" in request.query
        render, kind = {
            "svg": (partial(svg.render, last=MAX_DRAWN_STEPS, narrow="narrow" in request.query), _SVG),
            "mmd": (partial(mermaid.render), "text/plain"),
            "aut": (partial(aut.render), "text/plain"),
        }[request.match_info["format"]]
        # A depth-first counterexample can have a million steps, and workers wait on this loop.
        return web.Response(text=await asyncio.to_thread(render, violation, short=short), content_type=kind)

    async def _state(self, request: web.Request) -> web.Response:
        violation = _violation(self._find_run(request).result, request.query)
        return web.Response(text="".join(f"{value}\n" for value in wording.values_of(violation.state)))

    async def _unreached(self, request: web.Request) -> web.Response:
        result = self._find_run(request).result
        if result is None or result.unreached is None:
            raise web.HTTPNotFound(text="the run has no result with --coverage")
        return web.Response(text="".join(f"{line}\n" for line in wording.unreached_lines(result)))

    async def _subsystem(self, request: web.Request) -> web.Response:
        return _json(self._find_subsystem(request))

    async def _graph(self, request: web.Request) -> web.Response:
        subsystem = self._find_subsystem(request)
        if not graph.is_small(subsystem):
            limits = f"{graph.MAX_STATES} states and {graph.MAX_TRANSITIONS} transitions"
            raise web.HTTPNotFound(text=f"only a subsystem of up to {limits} is drawn")
        return web.Response(text=graph.render(subsystem), content_type=_SVG)

    def _find_run(self, request: web.Request) -> RunStatus:
        run = self._view.run_status(request.match_info["run"])
        if run is None:
            raise web.HTTPNotFound(text="no such run")
        return run

    def _find_subsystem(self, request: web.Request) -> Subsystem:
        subsystem = self._view.subsystem(self._find_run(request).run)
        if subsystem is None:
            raise web.HTTPNotFound(text="the run has no subsystem LTS")
        return subsystem


def _row(decision: Decision) -> dict[str, object]:
    return {
        "name": wording.printable(decision.name),
        "verdict": decision.verdict,
        "finding": wording.finding(decision),
        "notes": decision.notes,
        "has_counterexample": decision.violation is not None and not decision.violation.omitted_steps,
    }


def _further_row(violation: Violation) -> dict[str, object]:
    finding = {"name": wording.headline(violation), "verdict": "violated", "finding": "", "notes": []}
    return {**finding, "has_counterexample": not violation.omitted_steps}


def _violation(result: Result | None, query: Mapping[str, str]) -> Violation:
    """The run's, or that of the `requirement` with this index, or the `violation` with this one."""
    violation, requirement = result.violation if result else None, query.get("requirement")
    if result is not None and query.get("violation", "0") != "0":
        violation = {str(index): each for index, each in enumerate(result.further_violations, 1)}.get(
            query["violation"]
        )
    if requirement is not None:
        by_index = {str(index): each.violation for index, each in enumerate(result.requirements if result else ())}
        violation = by_index.get(requirement)
    if violation is None:
        raise web.HTTPNotFound(text=f"the {'run' if requirement is None else 'requirement'} has no counterexample")
    if violation.omitted_steps:
        raise web.HTTPNotFound(text=f"the counterexample is not drawn: {wording.omission(violation)}")
    return violation


def _json(record: Record) -> web.Response:
    return web.Response(text=json.dumps(record.model_dump(mode="json")), content_type="application/json")
