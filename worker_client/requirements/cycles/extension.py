"""What an engine needs compiled in to search for cycles."""

from pathlib import Path

from worker_client.engine.compiler import Extension

CYCLES = Extension(Path(__file__).with_name("cycles.c"), Path(__file__).with_name("cycles_api.h"))
