import pytest

from tests.clp.settlement.support import make_system


@pytest.fixture
def system(db):
    """The points' ids by code, and the cycle."""
    return make_system()
