"""The Hive's side of `handoff`.

`strategy.py` keeps account of the regions (`region.py`), and alone decides what is covered. `schedule.py` decides who
gets which region and when one is cut, by the `prices.py` that the run measures.
"""

from hive_service.plans.handoff.strategy import Handoff
from hive_service.plans.succession import Succession


class HandoffSuccession(Succession):
    def first(self) -> Handoff:
        return Handoff(self.spec.settings.components)


SUCCESSION = HandoffSuccession
