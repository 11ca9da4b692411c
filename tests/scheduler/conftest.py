"""What the scheduler's tests share."""

import pytest

from slotwatch_scheduler._search._precompile import precompile


@pytest.fixture(autouse=True, scope="session")
def _machine_code():
    """Let no search spend its time limit on the compiler."""
    precompile()
