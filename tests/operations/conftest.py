import pytest


@pytest.fixture
def remote(settings, tmp_path):
    """The folder behind a storage that has no local paths."""
    storage = {"BACKEND": "tests.operations.storage.Remote", "OPTIONS": {"folder": tmp_path / "remote"}}
    settings.STORAGES = settings.STORAGES | {"default": storage}
    return tmp_path / "remote"
