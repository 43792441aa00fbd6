"""A toy strategy, by the steps in `docs/internals/architecture.md`: each job searches twice as far as the last."""
