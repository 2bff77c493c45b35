"""django-storages' own S3 client, against a server on loopback that holds one large object."""

import threading
import tracemalloc
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest
from django.core.files.storage import default_storage

from clp.metering.models import UploadFile

MB = 1 << 20
SIZE_MB = 96
PIECE = bytes(MB)


class Bucket(BaseHTTPRequestHandler):
    def do_HEAD(self):
        self.send_response(200)
        self.send_header("Content-Length", SIZE_MB * MB)
        self.send_header("ETag", '"1"')
        self.end_headers()

    def do_GET(self):
        self.do_HEAD()
        for _ in range(SIZE_MB):
            self.wfile.write(PIECE)

    def log_message(self, *_):
        pass


def test_a_stored_file_is_not_read_into_memory(settings, monkeypatch):
    transfer = pytest.importorskip("boto3.s3.transfer", reason="The s3 extra is not installed.")
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.setenv("AWS_EC2_METADATA_DISABLED", "true")
    with ThreadingHTTPServer(("127.0.0.1", 0), Bucket) as server:
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        options = {
            "bucket_name": "test",
            "endpoint_url": f"http://127.0.0.1:{server.server_port}",
            "region_name": "test",
            "access_key": "test",
            "secret_key": "test",
            # In one piece, which is all that this server can give.
            "transfer_config": transfer.TransferConfig(multipart_threshold=1000 * MB, use_threads=False),
        }
        s3 = {"BACKEND": "storages.backends.s3.S3Storage", "OPTIONS": options}
        settings.STORAGES = settings.STORAGES | {"default": s3}
        file = UploadFile(path="large")
        default_storage.exists(file.path)  # loads the client's own large tables
        tracemalloc.start()
        with file.on_disk() as path:
            assert path.stat().st_size == SIZE_MB * MB
        _now, peak_bytes = tracemalloc.get_traced_memory()
        tracemalloc.stop()
        server.shutdown()
    assert peak_bytes < SIZE_MB * MB / 3
