"""The settings of the commands that work on a model."""

from hive_service.settings import values
from hive_service.settings.access import Connecting, Listening
from hive_service.settings.groups import Cutting, LimitOptions, ModelFile, RequirementOptions, Searching, Violations
from hive_service.settings.option import Argument, File, FilePath, Number, Switch, Value
from hive_service.settings.output import Saving
from hive_service.settings.remote import Waiting
from protocol.endpoint import Address
from protocol.errors import InputError


class SearchSettings(ModelFile, Violations, RequirementOptions, LimitOptions, Saving, heading="output"):
    """What `explore`, `check` and `submit` have in common."""

    coverage: Switch = Switch("also list the statements, transitions and actions that never ran")

    def inputs(self) -> dict[str, str]:
        return {self.model: "the model", **dict.fromkeys(self.formula, "a formula")}


class ExploreSettings(SearchSettings, heading="output"):
    output: File = Value(
        "FILE.aut", str, "write the whole LTS, also when there is a violation; `.aut.gz` is compressed", letter="o"
    )


class RunSettings(SearchSettings, Searching):
    """What `check` and `submit` have in common."""


class CheckSettings(RunSettings, Listening, heading="how to run"):
    workers: Number = Value(
        "N",
        values.workers,
        "threads, or search processes once the states outgrow one process",
        otherwise="the usable cores",
    )
    state_dir: File = Value("DIR", str, "keep the run there; the same command then resumes it")
    data_dir: File = Value(
        "DIR", str, "for stored states", otherwise="`data` in the state directory, or else a folder in `$TMPDIR`"
    )
    http: Value[str, Address | None] = Value("HOST:PORT", values.address, "serve the status page there")
    linger: Switch = Switch("keep the page up after the verdict, until Ctrl-C")

    def validate(self) -> None:
        super().validate()
        if self.linger and self.http is None:
            raise InputError("--linger needs --http")


class SubmitSettings(RunSettings, Waiting, Connecting):
    def validate(self) -> None:
        super().validate()
        if self.junit is not None and not self.wait:
            raise InputError("--junit needs the result: add --wait, or give it to `hive result`")


class ReplaySettings(ModelFile, Saving):
    result: Argument[FilePath, str] = Argument(
        "RESULT.json", str, "what `check`, `explore` or `result` printed with `--json`", kw_only=False
    )

    def inputs(self) -> dict[str, str]:
        return {self.model: "the model", self.result: "the result"}


class SimulateSettings(ModelFile, Violations, heading="how to run"):
    steps: Value[int, int] = Value("N", values.integer(0), "the most steps of a random run", default="100")
    seed: Value[int, int] = Value("N", values.integer(0), "the seed of the first run; the others count up", default="0")
    runs: Value[int, int] = Value(
        "N", values.integer(1), "make so many runs, and show the first that has a violation", default="1"
    )
    interactive: Switch = Switch("choose each step, go back, and see the state")
    from_: File = Value("RESULT.json", str, "start at the end of the counterexample that `--json` printed")

    def validate(self) -> None:
        super().validate()
        if self.interactive and self.runs > 1:
            raise InputError("--interactive makes one run; drop --runs")
        if self.seed + self.runs > 1 << 63:
            raise InputError("--seed and --runs together must stay below 2^63")


class PrepareSettings(ModelFile, Cutting):
    output: Value[FilePath, str] = Value(
        "SUB", str, "write `SUB.swh`, `SUB.swc` and `SUB.sww`", letter="o", required=True
    )
    whole: Switch = Switch("all of MODEL is the subsystem, written separately from the model that workers search")

    def validate(self) -> None:
        super().validate()
        if self.whole and self.subsystem:
            raise InputError("--whole makes all of the model the subsystem, so it takes no --subsystem")
