"""Runs a program's expressions and statements in Python."""
