"""Results and statuses for the tests of what people see."""

from protocol.results import Decision, Properties, Result, Step, Transfer, Violation
from protocol.status import HiveStatus, Load, Progress, RunStatus, Span, WorkerStatus
from protocol.subsystem import Alphabet, Subsystem

MARKUP = '<img src=x onerror="document.title=1"> & </svg>'
CONTROLS = "a\x1b[2Jb\x07\r\n\u202ec\x9b"

DEADLOCK = Violation(
    kind="deadlock",
    trace=[
        Step(action="send(1)", components=["sender", "channel"], changes={"sender": "waiting", "channel.n": 1}),
        Step(action="tau", hidden="lose", components=["channel"], changes={"channel.n": 0}),
        Step(action="reset", components=["receiver", "sender", "channel"], changes={}),
    ],
)
LASSO = Violation(kind="formula", trace=DEADLOCK.trace, loop_start=1, detail="mu X. [!ack(1)]X fails")
DECISIONS = [
    Decision(name="rules/safe.mcf", verdict="holds", notes=["lose never happens"]),
    Decision(name="rules/live.mcf", verdict="violated", violation=LASSO),
    Decision(name="rules/big.mcf", verdict="inconclusive", reason="the graph outgrew the memory budget"),
]
LOOP = Subsystem(
    alphabet=Alphabet(naming="labels", actions=["send", "ack", MARKUP]),
    states=3,
    transitions=[(0, 0, 1), (1, 1, 0), (1, 0, 1), (1, 2, 2), (2, 1, 0)],
)


def holds(**fields):
    return Result(**{"verdict": "holds", "exhaustive": True, "strategy": "handoff", "states": 1234} | fields)


def violated(violation=DEADLOCK, **fields):
    return Result(verdict="violated", exhaustive=False, strategy="informed", violation=violation, **fields)


def decided(decisions=DECISIONS, violation=None):
    """A result with requirements. `violation` is the run's own."""
    violation = violation or next((each.violation for each in decisions if each.violation), None)
    verdict = "holds" if all(each.verdict == "holds" for each in decisions) else "inconclusive"
    fields = {"violation": violation, "requirements": decisions, "properties": Properties(deadlock=False)}
    return holds(verdict="violated" if violation else verdict, model="abp.mcrl2", **fields)


def transfer(*moves, **fields):
    """A step of sends such as `P!a` and receives such as `Q?a`, all on the channel `c`."""
    transfers = [
        Transfer(kind="send" if move[1] == "!" else "receive", component=move[0], channel="c", message=move[2:])
        for move in moves
    ]
    components = [move[0] for move in moves]
    return Step(action=" ".join(moves), components=components, changes={}, transfers=transfers, **fields)


def all_named(text):
    """A counterexample with `text` in every place that a model fills."""
    step = Step(action=text, hidden=text, components=[text, "other"], changes={text: text}, source=[text], output=text)
    return Violation(kind="action", detail=text, trace=[step], source=[text], output=text)


def running(run="1", seconds=1.0, model="abp.dve", **fields):
    strip = [Span(kind=kind, share=0.2) for kind in ("explored", "pruned", "merged", "leased", "open")]
    progress = Progress(**{"strategy": "informed", "subsystem": ["sender"], "workers": 1, "strip": strip} | fields)
    return RunStatus(run=run, model=model, state="running", submitted=1, seconds=seconds, progress=progress)


def finished(result, run="1", model="abp.dve"):
    return RunStatus(run=run, model=model, state="finished", submitted=1, seconds=9, result=result)


class StagedHive:
    """A `HiveView` of whatever a test puts into `runs`."""

    def __init__(self, *runs, worker="node-1"):
        self.runs = list(runs)
        self.workers = [
            WorkerStatus(name=worker, address="127.0.0.1", run="1", leases=1, jobs=7, explored_states=9, peak_bytes=99)
        ]
        self.lts = LOOP
        self.load = Load(
            busy=0.25, waiting=0.5, processor_seconds=3, received_bytes=1, sent_bytes=2, written_bytes=3, read_bytes=4
        )

    def add_worker(self, name, path, detour=None):
        self.workers.append(self.workers[0].model_copy(update={"name": name, "path": path, "detour": detour}))

    def status(self):
        return HiveStatus(runs=self.runs, workers=self.workers, load=self.load)

    def run_status(self, run):
        return next((status for status in self.runs if status.run == run), None)

    def subsystem(self, run):
        return self.lts
