"""Fixtures for every test."""

import os
import signal
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from tests.cluster import Cluster

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, suppress_health_check=HealthCheck)
settings.load_profile("seeded")
# A shell starts a background job with SIGINT ignored. The commands under test would inherit that.
signal.signal(signal.SIGINT, signal.default_int_handler)
# So they would under `nohup`. A handler, unlike that, ends at the start of a program.
if signal.getsignal(signal.SIGHUP) == signal.SIG_IGN:
    signal.signal(signal.SIGHUP, lambda *_: None)


@pytest.fixture(scope="session")
def corpus():
    """The folder of third-party models and their right answers."""
    if not os.environ.get("HIVE_CORPUS"):
        pytest.skip("HIVE_CORPUS does not name the folder of third-party models")
    return Path(os.environ["HIVE_CORPUS"])


@pytest.fixture
def cluster(tmp_path):
    """Starts real Hives and workers, and ends them with the test."""
    with Cluster(tmp_path) as started:
        yield started
