"""The options that say what becomes of a result, and the files that they may name."""

import os

from hive_service.diagrams import format_of
from hive_service.settings.option import File, FilePath, Repeated, Settings, Switch, Value


class Printing(Settings, heading="output"):
    json: Switch = Switch("print one JSON object, on one line")


class Saving(Settings, heading="output"):
    save_trace: Repeated[FilePath] = Repeated(
        "FILE",
        str,
        "save the counterexample: `.svg` and `.mmd` (Mermaid) are sequence diagrams, and `.aut` is its path as an LTS; "
        "may be repeated",
    )
    short: Switch = Switch("in a counterexample that is printed or drawn, show the visible actions alone")
    junit: File = Value("FILE", str, "also write a JUnit report, with one test case for each requirement")

    def validate(self) -> None:
        """Refuses a file before the run, when nothing is lost by it."""
        super().validate()
        for path in self.save_trace:
            if format_of(path) is None:
                self._refuse("save_trace", path, "the name must end in .svg, .mmd (Mermaid) or .aut")
            if obstacle := self.obstacle_to_writing(path):
                self._refuse("save_trace", path, obstacle)
        if self.junit is not None and (obstacle := self.obstacle_to_writing(self.junit)):
            self._refuse("junit", self.junit, obstacle)

    def inputs(self) -> dict[str, str]:
        """The files that must not be written over, each with what it is."""
        return {}

    def obstacle_to_writing(self, path: str) -> str | None:
        if os.path.isdir(path):
            return "it is a directory"
        if os.path.exists(path):
            for source, what in self.inputs().items():
                if os.path.exists(source) and os.path.samefile(source, path):
                    return f"it is {what}"
            return None if os.access(path, os.W_OK) else "permission denied"
        folder = os.path.dirname(path) or "."
        if not path or not os.path.isdir(folder):
            return "no such directory"
        return None if os.access(folder, os.W_OK | os.X_OK) else "permission denied"

    def _refuse(self, name: str, path: str, obstacle: str) -> None:
        self.options[name].refuse(f"cannot write {path!r}: {obstacle}")
