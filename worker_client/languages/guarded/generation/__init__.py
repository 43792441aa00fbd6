"""Writes a program's C. `codegen` puts together what the `c_` modules give."""
