"""Preparing and hosting runs."""
