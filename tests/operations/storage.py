from django.core.files import File
from django.core.files.storage import FileSystemStorage, Storage


class Remote(Storage):
    """Like an object store, it has no local paths, and gives streams without a file name."""

    def __init__(self, folder):
        self._far = FileSystemStorage(folder)

    def _open(self, name, mode="rb"):
        return File(self._far.open(name).file, name)

    def _save(self, name, content):
        return self._far.save(name, File(content, name))

    def exists(self, name):
        return self._far.exists(name)

    def delete(self, name):
        self._far.delete(name)

    def listdir(self, path):
        return self._far.listdir(path)

    def get_modified_time(self, name):
        return self._far.get_modified_time(name)
