import pytest

from hmmrec.server.engines import Engines


@pytest.fixture(scope="session")
def engines():
    """One recognizer and one calculator for all the tests that need no browser."""
    yield (shared := Engines())
    shared.calculator.close()
