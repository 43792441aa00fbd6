"""The options that several commands share: the model, what to look for, and how to search."""

from typing import Literal, get_args

from hive_service.settings import values
from hive_service.settings.option import (
    Argument,
    File,
    FilePath,
    Names,
    Number,
    Repeated,
    Seconds,
    Settings,
    Size,
    Switch,
    Text,
    Toggle,
    Value,
)
from protocol import strategies
from protocol.errors import InputError
from protocol.limits import MAX_BOUND
from protocol.strategies import Selection
from worker_client.languages import languages, listed_extensions

_STRATEGIES = ("auto", *strategies.names())
_SELECTIONS: tuple[Selection, ...] = get_args(Selection)


class Reading(Settings, heading="the model"):
    language: Text = Value(
        "NAME", str, f"one of {', '.join(languages())}", otherwise="the one that the extension names"
    )
    define: Repeated[str] = Repeated(
        "NAME[=VALUE]",
        str,
        "define a macro for Promela's preprocessor, or give a TLA+ constant its value; may be repeated",
        letter="D",
    )
    include: Repeated[FilePath] = Repeated(
        "DIR",
        str,
        "look there too for the files that a Promela model includes, and for TLA+ modules; may be repeated",
        letter="I",
    )
    config: File = Value(
        "FILE", str, "TLC's configuration of a TLA+ model", otherwise="the `.cfg` of the module's name"
    )


class ModelFile(Reading):
    model: Argument[FilePath, str] = Argument("MODEL", str, f"a {listed_extensions()} file", kw_only=False)


class Violations(Settings, heading="what to look for"):
    deadlock: Toggle = Toggle(
        "report deadlocks, or allow them; by default they are violations, "
        "unless `--formula`, `--ltl` or `--non-progress` is given, or a TLA+ configuration allows them"
    )
    action: Text = Value(
        "REGEX",
        values.action_pattern,
        "a label that matches this Python regular expression as a whole is a violation; "
        "so is a multi-action of which any one action does",
        if_repeated="to check two, write 'A|B'",
    )
    invariant: Text = Value(
        "EXPR",
        str,
        "an expression of DVE, Promela or TLA+ that must hold in every state",
        if_repeated="to check two, write '(A) and (B)'",
    )
    keep_going: Switch = Switch("finish the search after a violation, and show each different one")


class RequirementOptions(Settings, heading="what to look for"):
    formula: Repeated[FilePath] = Repeated(
        "PATH", str, "an mCRL2 modal formula (`.mcf`), or a folder of them; may be repeated"
    )
    ltl: Repeated[str | Literal[False]] = Repeated(
        "TEXT",
        values.ltl,
        "an LTL formula in SPIN's spelling or a temporal one in TLA+, "
        "or the name of one of the model's own properties; may be repeated",
    )
    no_ltl: Switch = Switch("leave out the model's own properties")
    non_progress: Switch = Switch("in Promela, a run that goes on for ever with no `progress` label is a violation")
    fair: Switch = Switch(
        "for LTL and `--non-progress`, consider only the runs that are weakly fair to every component"
    )
    reduce: Toggle = Toggle(
        "skip states that cannot change a verdict, or visit them all; "
        "by default only `check` and `submit` skip them, and only in Promela"
    )

    def __init__(self, *arguments: object, **given: object) -> None:
        """`ltl=False` means `--no-ltl`, as `deadlock=False` means `--no-deadlock`."""
        if given.get("ltl") is False:
            given |= {"ltl": None, "no_ltl": True}
        super().__init__(*arguments, **given)

    def validate(self) -> None:
        super().validate()
        if self.fair and self.formula and not (self.ltl or self.non_progress):
            raise InputError("--fair is for LTL; a modal formula has to state its own fairness")


class LimitOptions(Settings, heading="limits"):
    memory: Size = Value(
        "SIZE",
        values.size,
        "resident memory for each search process, such as `256M` or `4G`",
        otherwise="a share of what is free",
    )
    time_limit: Seconds = Value("SECONDS", values.seconds, "stop as inconclusive after this time")


class Cutting(Settings, heading="how to search"):
    subsystem: Names = Names(
        "A,B",
        values.components,
        "the components and variables to cut the search along, which `hive info` lists",
        otherwise="those that a probe picks",
    )
    bound: Number = Value("N", values.integer(0, MAX_BOUND), "cut swarm traces at N actions; implies `informed`")


class Planning(Settings, heading="how to search"):
    """Those that need no model, so that `serve SUB` takes them too."""

    merge: Switch = Switch("run the paper's method unchanged; implies `informed`", default=True)
    selection: Value[Selection, Selection] = Value(
        "|".join(_SELECTIONS), values.one_of(_SELECTIONS), "which open swarm trace a worker gets next", default="random"
    )
    audit: Switch = Switch("also count the distinct states visited, exactly, into `states`")
    seed: Value[int, int] = Value("N", values.integer(0), "the seed of all random choices", default="0")
    disk: Size = Value("SIZE", values.size, "the most disk for stored states", otherwise="half of what is free")


class Searching(Cutting, Planning, heading="how to search"):
    strategy: Value[str, str] = Value(
        "|".join(_STRATEGIES),
        values.one_of(_STRATEGIES),
        "`informed` ships only traces and feedback; `handoff` ships states, and visits each once; "
        "`swarm` runs independent depth-first searches",
        default="auto",
    )
    hunt: Switch = Switch(
        "give no time to the depth-first searches that look for deep bugs beside the proof", default=True
    )
    bitstate: Switch = Switch("keep a few bits per state, and so prove nothing; implies `swarm`")
    searches: Number = Value(
        "N",
        values.integer(1, 1_000_000),
        "how many searches to run; implies `swarm`",
        otherwise="one for each thread of the workers",
    )

    def validate(self) -> None:
        super().validate()
        if self.named_strategy() == "swarm" and self.subsystem:
            raise InputError("a swarm has no subsystem; drop --subsystem, or use --strategy informed")
        if self.bitstate and self.audit:
            raise InputError("--audit needs the visited states, which --bitstate does not keep")

    def named_strategy(self) -> str | None:
        """The strategy that the options name or imply; `None` leaves it to the probe."""
        implied = [
            ("--bound", self.bound is not None, "informed"),
            ("--no-merge", not self.merge, "informed"),
            ("--bitstate", self.bitstate, "swarm"),
            ("--searches", self.searches is not None, "swarm"),
        ]
        strategy = None if self.strategy == "auto" else self.strategy
        for flag, is_given, needed in implied:
            if is_given and strategy not in (None, needed):
                raise InputError(f"{flag} belongs to --strategy {needed}, not to {strategy}")
            if is_given:
                strategy = needed
        return strategy
