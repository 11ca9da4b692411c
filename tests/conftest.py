"""Settings and fixtures for every test."""

import gc

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=60)
settings.load_profile("seeded")

# At Python's 700, every worker would spend seconds searching the collected tests for cycles.
gc.set_threshold(50_000)


@pytest.fixture(autouse=True)
def _private_state(tmp_path, monkeypatch):
    """Keep every test, and every process that it starts, out of the user's own state folder."""
    monkeypatch.setenv("XDG_STATE_HOME", str(tmp_path / "xdg-state"))
