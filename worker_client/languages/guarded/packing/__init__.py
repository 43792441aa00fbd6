"""Turns a program's states into bits, and its steps into numbers."""
