"""Fixtures for every test."""

import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, suppress_health_check=HealthCheck)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def corpus():
    """The folder of third-party models and their right answers."""
    if not os.environ.get("HIVE_CORPUS"):
        pytest.skip("HIVE_CORPUS does not name the folder of third-party models")
    return Path(os.environ["HIVE_CORPUS"])
