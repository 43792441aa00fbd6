"""The worker's side of `swarm`: each thread runs a search of its own, and nothing is kept between jobs."""

from worker_client.searches.swarm.depth_first import SwarmSearch

SEARCH = SwarmSearch
