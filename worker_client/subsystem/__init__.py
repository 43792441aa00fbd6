"""Extraction and choice of the subsystem."""
