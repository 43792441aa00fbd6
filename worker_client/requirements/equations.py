"""The former place of `worker_client.equations`."""

from worker_client.equations import FALSE, TRUE, Equations, Labelled, Node, Undecided

__all__ = ["FALSE", "TRUE", "Equations", "Labelled", "Node", "Undecided"]
