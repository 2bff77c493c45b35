"""A mail server on loopback, which can be silent, or speak TLS from the first byte."""

import socketserver
import ssl
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress


class _Conversation(socketserver.StreamRequestHandler):
    server: "MailServer"

    def setup(self) -> None:
        self.server.connections += 1
        if self.server.tls:
            self.request = self.server.tls.wrap_socket(self.request, server_side=True)
        super().setup()

    def _say(self, line: str) -> None:
        self.wfile.write(f"{line}\r\n".encode())

    def handle(self) -> None:
        if self.server.is_silent:
            with suppress(OSError):
                self.rfile.read()
            return
        self._say("220 ready")
        for line in self.rfile:
            command = line[:4].upper()
            if command == b"QUIT":
                self._say("221 bye")
                return
            if command == b"DATA":
                self._say("354 go on")
                self.server.emails.append(b"".join(iter(self.rfile.readline, b".\r\n")).decode())
            is_unknown = command == b"RCPT" and b"unknown" in line
            self._say("550 no such user" if is_unknown else "250 ok")


class MailServer(socketserver.ThreadingTCPServer):
    daemon_threads = True

    def __init__(self, tls: ssl.SSLContext | None) -> None:
        super().__init__(("127.0.0.1", 0), _Conversation)
        self.port = self.server_address[1]
        self.tls = tls
        self.is_silent = False
        self.connections = 0
        self.emails: list[str] = []


@contextmanager
def mail_server(tls: ssl.SSLContext | None = None) -> Iterator[MailServer]:
    with MailServer(tls) as server:
        threading.Thread(target=server.serve_forever, args=[0.05], daemon=True).start()
        try:
            yield server
        finally:
            server.shutdown()
