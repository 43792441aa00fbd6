"""A time limit that passes when a test says so, however slow the machine is."""

import json
import time

from hive_service.cli.main import main

# No test takes this long.
LIMIT = 3600


class Clock:
    def __init__(self, monkeypatch, capsys):
        self._capsys, self._ahead, real = capsys, 0.0, time.monotonic
        monkeypatch.setattr(time, "monotonic", lambda: real() + self._ahead)

    def skip(self, share):
        """Let this share of the time limit pass."""
        self._ahead += share * LIMIT

    def hive_json(self, *words):
        """The result of the command, run in this process under the time limit."""
        code = main([*map(str, words), "--time-limit", str(LIMIT), "--json"])
        result = json.loads(self._capsys.readouterr().out)
        assert code == {"holds": 0, "violated": 1, "inconclusive": 3}[result["verdict"]]
        return result
