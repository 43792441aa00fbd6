"""The Hive's side of `informed`.

The subsystem's traces are numbered (`numbering.py`), and feedback adds ranges of them to a set (`intervals.py`) until
that is full (`traces.py`). `paper.py` hands out whole traces, and `merging.py` single layers. `succession.py` gives a
subsystem up when it does badly.
"""

from hive_service.plans.informed.succession import InformedSuccession

SUCCESSION = InformedSuccession
