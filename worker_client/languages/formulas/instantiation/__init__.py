"""Turns a checked formula into numbered equations, on demand."""
