"""Counterexamples and subsystems as pictures and files. Each module has `render`, which returns the text."""
