"""The µCRL front end: text in, a `Specification` for the process-algebra back end out."""
