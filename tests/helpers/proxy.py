"""The shipped nginx configuration on loopback, with a stand-in for Docker's name server."""

import shutil
import socketserver
import struct
import subprocess
import threading
from contextlib import contextmanager
from ipaddress import IPv4Address

import httpx

from benchmarks.common.cases import ROOT
from benchmarks.common.servers import eventually, free_port, running


@contextmanager
def name_server(addresses):
    """The port of a DNS server that answers every query with the list's present addresses (RFC 1035, 4.1)."""

    class Handler(socketserver.BaseRequestHandler):
        def handle(self):
            (query, channel), now = self.request, list(addresses)
            header = query[:2] + struct.pack("!5H", 0x8180, 1, len(now), 0, 0)
            record = struct.pack("!3HIH", 0xC00C, 1, 1, 600, 4)  # the name asked for; A; IN; Docker's lifetime
            records = b"".join(record + IPv4Address(address).packed for address in now)
            channel.sendto(header + query[12:] + records, self.client_address)

    with socketserver.UDPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        try:
            yield server.server_address[1]
        finally:
            server.shutdown()


@contextmanager
def nginx(folder, addresses, replica_port, changes=()):
    """Its process and a client. Only addresses, ports and paths differ from the shipped file, and the `changes`."""
    port, text = free_port(), (ROOT / "deploy" / "nginx.conf").read_text()
    with name_server(addresses) as dns_port:
        for old, new in [
            ("/tmp/", f"{folder}/"),
            ("listen 8080", f"listen 127.0.0.1:{port}"),
            ("planner:8000", f"planner:{replica_port}"),
            ("resolver 127.0.0.11", f"resolver 127.0.0.1:{dns_port}"),
            *changes,
        ]:
            assert old in text
            text = text.replace(old, new)
        (folder / "nginx.conf").write_text(text)
        # Started by root, its workers would become `nobody`, who cannot write large bodies to the test's folder.
        flags = ["-c", folder / "nginx.conf", "-g", f"daemon off; user {folder.owner()};"]
        with (
            running([shutil.which("nginx") or "/usr/sbin/nginx", *flags], stderr=subprocess.DEVNULL) as process,
            httpx.Client(base_url=f"http://127.0.0.1:{port}", timeout=60) as http,
        ):
            eventually(lambda: http.get("/healthz").is_success)
            yield process, http
