"""The worker's side of `handoff`: it searches one region at a time (`regions.py`), and cuts some (`halving.py`)."""

from worker_client.searches.handoff.regions import RegionSearch

SEARCH = RegionSearch
