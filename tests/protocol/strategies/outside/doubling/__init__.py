"""A toy strategy, written by the steps in `docs/architecture.md`: each job searches twice as far as the last."""
