"""Plans: a run's strategy as a pure state machine. Nothing here has a socket, a clock or a disk."""
