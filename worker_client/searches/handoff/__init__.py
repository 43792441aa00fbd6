"""The worker's side of `handoff`.

It searches one region at a time (`regions.py`), keeps those that fit (`copies.py`), and cuts some (`halving.py`).
"""

from worker_client.searches.handoff.regions import RegionSearch

SEARCH = RegionSearch
