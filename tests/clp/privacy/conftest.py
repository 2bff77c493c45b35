import pytest


@pytest.fixture(autouse=True)
def _own_folders(settings, tmp_path):
    settings.MEDIA_ROOT, settings.WATCHED_FOLDER = tmp_path / "files", tmp_path / "inbox"
    settings.EMAIL_FILE_PATH = tmp_path / "outbox"
