"""The worker's side of `swarm`: each job is a search of its own, and nothing is kept between them."""

from worker_client.searches.swarm.depth_first import SwarmSearch

SEARCH = SwarmSearch
