"""Predicts how fast a strategy is on a cluster of workers, in units of one plain search."""

from typing import TYPE_CHECKING, NamedTuple

if TYPE_CHECKING:
    from worker_client.subsystem.tuning import Forecast

# Hand-off through the Hive fills it at about ten workers, which together do as much as seven plain searches.
RELAYED_WORKERS = 10
RELAYED_SPEED = 7.0
# A layer takes the Hive and a worker as long as so many states take a plain search.
HIVE_LAYER_STATES = 200
_WORKER_LAYER_STATES = 400
# A model that is worth many workers is taken to be larger than the probe by this many steps of a trend.
_TREND_STEPS = 2


class Cluster(NamedTuple):
    # `None` where the number is not known.
    workers: int | None = None
    has_data_directory: bool = True

    @property
    def fills_the_hive(self) -> bool:
        """Whether hand-off would leave workers waiting for the Hive to pass their states on."""
        return not self.has_data_directory and (self.workers or 0) > RELAYED_WORKERS


def informed_speed(forecast: "Forecast", workers: int) -> float:
    early, trial = forecast.early, forecast.trial
    layer = trial.mean_layer * (trial.mean_layer / early.mean_layer) ** _TREND_STEPS
    largest = trial.largest * min(1.0, trial.largest / early.largest) ** _TREND_STEPS
    searching = workers * layer / (layer + _WORKER_LAYER_STATES)
    return min(min(searching, layer / HIVE_LAYER_STATES) / forecast.repetition, 1 / largest)
