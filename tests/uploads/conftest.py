import pytest


@pytest.fixture
def dso(client_as):
    return client_as("dso")
