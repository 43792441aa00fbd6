"""Fixtures for the tests of Promela."""

import pytest


@pytest.fixture
def quick_compiles(monkeypatch):
    monkeypatch.setenv("HIVE_CFLAGS", "-O0 -DIS_DRAFT")
