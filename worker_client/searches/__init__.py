"""The searches that a worker runs, all built on the layer. They know no language."""
