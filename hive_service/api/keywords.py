"""The settings of each function of the API: those of its command, and what only a caller in Python needs."""

from hive_service.settings.models import CheckSettings, ExploreSettings, SimulateSettings, SubmitSettings
from hive_service.settings.option import Settings, Switch
from hive_service.settings.remote import FetchSettings


class _AnyTruth(Switch):
    """Takes any value as true or false, as release 0.1.0 did for `progress`."""

    def value_of(self, given: object) -> bool:
        return bool(given)


class Call(Settings):
    progress: Switch = _AnyTruth("copy the progress lines to `sys.stderr`")


class CheckCall(CheckSettings, Call):
    pass


class ExploreCall(ExploreSettings, Call):
    pass


class SimulateCall(SimulateSettings, Call):
    pass


class SubmitCall(SubmitSettings, Call):
    pass


class FetchCall(FetchSettings, Call):
    wait: Switch = Switch("raise `RunError` if the run has not ended", default=True)
