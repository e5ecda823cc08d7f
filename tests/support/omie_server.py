"""A loopback stand-in for OMIE's website."""

import threading
from contextlib import contextmanager, suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qs, urlsplit

from omie_files import daily_name, marginal

PAGE = b"<!DOCTYPE html><html><body>" + b"Pagina no encontrada " * 1300 + b"</body></html>"


class Handler(BaseHTTPRequestHandler):
    def _name(self):
        """The file that a well-formed address asks for."""
        url = urlsplit(self.path)
        query = parse_qs(url.query)
        if url.path.endswith("/file-download"):
            [name], [family] = query["filename"], query["parents"]
            return name if name.rpartition("_")[0] == family else self.path
        folder, _, name = url.path.rpartition("/")
        reports = f"/sites/default/files/dados/AGNO_{name[-8:-4]}/MES_{name[-11:-9]}/TXT"
        return name if folder == reports else self.path

    def send(self, status, body=b"", **headers):
        self.send_response(status)
        kind = "text/html" if body.startswith(b"<") else "application/octet-stream"
        for name, value in ({"Content_Type": kind, "Content_Length": len(body)} | headers).items():
            self.send_header(name.replace("_", "-"), str(value))
        self.end_headers()
        self.wfile.write(body)

    def do_GET(self):
        server, name = self.server, self._name()
        server.requests.append(name)
        with suppress(ConnectionError):
            if server.faults:
                server.faults.pop(0)(self)
            elif name in server.files:
                self.send(200, server.files[name], Content_Disposition="attachment")
            else:
                self.send(404, PAGE)

    def log_message(self, *args):
        pass


class Omie(ThreadingHTTPServer):
    """Serves `files` by name. Each of `faults` answers one request, given its handler, first."""

    def __init__(self):
        super().__init__(("127.0.0.1", 0), Handler)
        self.files, self.faults, self.requests = {}, [], []
        self.url = f"http://127.0.0.1:{self.server_port}"

    def publish(self, days):
        self.files |= {daily_name(day): marginal(day) for day in days}

    def go_offline(self):
        self.shutdown()
        self.server_close()


@contextmanager
def serving(monkeypatch, cache):
    """The server, with the downloader pointed at it and at a cache under `cache`."""
    server = Omie()
    monkeypatch.setenv("GENCOSIM_OMIE_URL", server.url)
    monkeypatch.setenv("GENCOSIM_OMIE_PAUSE", "0")
    monkeypatch.setenv("GENCOSIM_CACHE", str(cache))
    monkeypatch.setenv("no_proxy", "*")
    threading.Thread(target=server.serve_forever, args=(0.005,), daemon=True).start()
    try:
        yield server
    finally:
        server.go_offline()
