"""The jobs of `informed`."""

from typing import Annotated, Literal

from pydantic import Field

from protocol.record import Count, Record
from protocol.tasks import Finding, Jobs, PathReport, Report, Task

# An order-independent digest of a set of states. The empty one names the set that holds just the initial state.
Fingerprint = Annotated[bytes, Field(max_length=32)]
Symbol = Count


class Branch(Record):
    """An entry set, named by one that the worker holds and the way from there: symbols and their entry sets."""

    start: Fingerprint
    steps: list[tuple[Symbol, Fingerprint]] = []


class LayersTask(Task):
    """Search one layer for each branch (`informed`, with merging)."""

    kind: Literal["layers"] = "layers"
    branches: list[Branch]
    # Entry sets that are no longer open.
    forget: list[Fingerprint] = []
    # Report `overflow` for a layer with more states than this.
    limit: Count | None = None
    # Begin no further branch after this many states, so that the Hive hears of the new ones.
    enough: Count = 400_000
    # Whether the worker may leave out entry sets that lie within the layers that it has searched for this subsystem.
    skip_known: bool = False
    # The components that have replaced the run's subsystem, if it was refined. See `Subsystem.of_anything`.
    refined: list[str] = []


class Layer(Record):
    """One that was skipped has no states, no exits and an empty fingerprint."""

    fingerprint: Fingerprint
    states: Count
    exits: list[tuple[Symbol, Fingerprint]]


class LayersReport(Report):
    """One entry per branch, but may stop early. `None` stands for a start that the worker has dropped."""

    kind: Literal["layers"] = "layers"
    layers: list[Layer | None]
    # The branch that the feedback's finding lies in.
    found_in: Count | None = None


class TraceTask(Task):
    """The paper's informed swarm search along one swarm trace (`informed`, with no merging)."""

    kind: Literal["trace"] = "trace"
    trace: list[Symbol]


class TraceReport(Report):
    """The paper's F_i, for each position that the search reached, the one after the last action included."""

    kind: Literal["trace"] = "trace"
    enabled: list[list[Symbol]]


class RetraceTask(Task):
    """Rebuild a counterexample along the swarm trace in whose layers the finding lies."""

    kind: Literal["retrace"] = "retrace"
    finding: Finding
    trace: list[Symbol]
    refined: list[str] = []


JOBS: Jobs = {LayersTask: LayersReport, TraceTask: TraceReport, RetraceTask: PathReport}
