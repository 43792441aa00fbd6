import pytest


@pytest.fixture(autouse=True)
def quick_compiles(monkeypatch):
    monkeypatch.setenv("HIVE_CFLAGS", "-O0")
