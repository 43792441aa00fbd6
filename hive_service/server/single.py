"""The one run of `hive check` and `hive serve SUB`: started afresh, or resumed if it is the same question."""

from collections.abc import Iterator

from hive_service.plans.plan import Plan
from hive_service.server import outdated
from hive_service.server.hive import Hive
from hive_service.server.run import Run
from hive_service.store.errors import Damaged
from hive_service.store.records import RunRecord
from protocol.errors import InputError
from protocol.runs import RunSpec


def open_run(hive: Hive, spec: RunSpec) -> Run:
    stored, directory = hive.store.runs(), hive.store.directory
    if not stored:
        return hive.add(Plan(hive.complete(spec)))
    if len(stored) > 1:
        raise InputError(f"{directory} holds several runs; `hive serve --state-dir` with no SUB resumes them")
    ((name, record),) = stored.items()
    if isinstance(record, Damaged):
        raise record
    if difference := next(_differences(record, spec), None):
        raise InputError(f"{directory} holds a run with {difference}; undo that change, or use another --state-dir")
    if spec.model is not None and outdated.is_outdated(record, hive.last_correction, spec.model):
        return hive.begin_again(name, outdated.begun_again(record, hive.complete(spec)))
    return hive.resume(name, record.model_copy(update={"spec": _with_limits(record.spec, spec, hive.complete(spec))}))


def _differences(record: RunRecord, new: RunSpec) -> Iterator[str]:
    old = record.spec
    if (old.model is None) != (new.model is None) or (new.model and new.model.digest != record.model_digest):
        yield "a different model"
    if new.model is None and old.subsystem != new.subsystem:
        yield "different subsystem files"
    # The run goes on with the room, the slots and the reductions that it has.
    before, now = (spec.settings.properties.model_dump(exclude={"room", "slots", "reduction"}) for spec in (old, new))
    if before != now:
        flags = "--no-deadlock, --action, --invariant, --formula, --ltl, --non-progress, --fair, --reduce, --coverage"
        yield f"different properties ({flags})"
    options = {
        "--keep-going": (old.settings.keep_going, new.settings.keep_going),
        "--audit": (old.settings.audit, new.settings.audit),
        "--bound": (old.subsystem and old.subsystem.bound, new.subsystem and new.subsystem.bound),
        "--no-merge": (old.merge, new.merge),
        "--bitstate": (old.bitstate, new.bitstate),
        # A probe may choose otherwise the second time. The run then goes on as it began.
        "--strategy": (old.strategy, old.strategy if new.automatic or new.answer else new.strategy),
        "--subsystem": (old.settings.components, (new if new.settings.named else old).settings.components),
    }
    yield from (f"a different {option}" for option, (stored, given) in options.items() if stored != given)


def _with_limits(old: RunSpec, new: RunSpec, completed: RunSpec) -> RunSpec:
    """Limits may change between sittings, so that a run that met one can go on."""
    settings = old.settings.model_copy(update={"memory": new.settings.memory})
    # Half of the free space shrinks as the run itself grows, so a limit that nobody asked for never falls.
    disk_limit = new.disk_limit or max(old.disk_limit or 0, completed.disk_limit or 0)
    return old.model_copy(update={"settings": settings, "time_limit": new.time_limit, "disk_limit": disk_limit})
