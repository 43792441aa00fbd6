"""What a run writes beside its result: progress on standard error, and the files that its settings ask for."""
