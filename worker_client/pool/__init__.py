"""The search processes of a worker: how they are started and ended, and what they do."""
