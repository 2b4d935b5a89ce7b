"""The monitor's web server. Its one power over a run is to stop it."""

import ipaddress
import sys
import threading
import time
import webbrowser
from contextlib import suppress
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

import msgspec

from hil.errors import Refused
from hil.helpers.plotly import plotly_script
from hil.loop.stopping import request_stop
from hil.monitor.view import View
from hil.system.user import has_browser
from hil.telemetry.bus import Subscriber

DEFAULT_PORT = 9873
LINGER_S = 1.0  # the server outlives a run by this long, so that the page can fetch the run's end
_PAGE = Path(__file__).parent / "page"
_CONTENT_POLICY = "default-src 'self'; style-src 'self' 'unsafe-inline'; img-src 'self' data:; frame-ancestors 'none'"


def _files() -> dict[str, tuple[Path, str]]:
    """Return the file and the media type for each path that is served."""
    return {
        "/": (_PAGE / "index.html", "text/html"),
        "/monitor.css": (_PAGE / "monitor.css", "text/css"),
        "/monitor.js": (_PAGE / "monitor.js", "text/javascript"),
        "/plotly.js": (plotly_script(), "text/javascript"),
    }


class Monitor(ThreadingHTTPServer):
    """Serves a page that shows the run which publishes on `endpoint`."""

    def __init__(self, endpoint: str, host: str = "127.0.0.1", port: int | None = None) -> None:
        """With no `port`, it takes the usual one, or a free one if that is in use."""
        self.view = View(endpoint)
        self.files = _files()
        self.host = host
        bus = Subscriber(endpoint)
        choices = [DEFAULT_PORT, 0] if port is None else [port]
        for choice in choices:
            try:
                super().__init__((host, choice), _Handler)
                break
            except OSError as error:
                if choice != DEFAULT_PORT or port:
                    raise Refused(
                        f"cannot listen on {host}:{choice}: {error}. Choose another --host or --port."
                    ) from error
        self.url = f"http://{host}:{self.server_port}/"
        threading.Thread(target=self.view.follow, args=[bus], daemon=True).start()

    def handle_error(self, request: Any, client_address: Any) -> None:
        if not isinstance(sys.exception(), OSError):  # a browser that went away is no error
            super().handle_error(request, client_address)

    def open_browser(self) -> None:
        # With no display, webbrowser would start a text browser in the terminal.
        if has_browser():
            threading.Thread(target=webbrowser.open, args=[self.url], daemon=True).start()


class _Handler(BaseHTTPRequestHandler):
    server: Monitor
    timeout = 10

    def _is_from_own_page(self) -> bool:
        """Return whether a request comes from the monitor's own page.

        Another site's page gives itself away by its origin, or by a host name that it has pointed at us.
        """
        host = self.headers.get("Host", "")
        name = ""
        with suppress(ValueError):
            name = urlsplit(f"//{host}").hostname or ""
            ipaddress.ip_address(name)
            name = "localhost"
        fetched_by = "none" if self.path == "/" else self.headers.get("Sec-Fetch-Site", "none")
        return (
            name in ("localhost", self.server.host)
            and self.headers.get("Origin", f"http://{host}") == f"http://{host}"
            and fetched_by in ("none", "same-origin")
        )

    def do_GET(self) -> None:
        if not self._is_from_own_page():
            self._reply(HTTPStatus.FORBIDDEN, b"Only the monitor's own page may call it.")
        elif self.path == "/state":
            self._reply(HTTPStatus.OK, msgspec.json.encode(self.server.view.snapshot()), "application/json")
        elif found := self.server.files.get(self.path):
            self._reply(HTTPStatus.OK, found[0].read_bytes(), found[1])
        else:
            self._reply(HTTPStatus.NOT_FOUND, b"Not found.")

    def do_POST(self) -> None:
        run_id = self.server.view.run.get("run_id")
        # A form cannot set this header, and another site's script may not.
        if not self._is_from_own_page() or self.path != "/stop" or self.headers.get("X-Tether-Hil") != "stop":
            self._reply(HTTPStatus.FORBIDDEN, b"Only the monitor's own page may call it.")
        elif run_id and request_stop(run_id):
            self._reply(HTTPStatus.OK, b"Stop requested.")
        else:
            self._reply(HTTPStatus.CONFLICT, b"Not stopped: no such run belongs to this user on this machine.")

    def _reply(self, status: HTTPStatus, body: bytes, kind: str = "text/plain") -> None:
        self.send_response(status)
        self.send_header("Content-Type", f"{kind}; charset=utf-8")
        self.send_header("Content-Length", str(len(body)))
        self.send_header("Content-Security-Policy", _CONTENT_POLICY)
        self.send_header("X-Content-Type-Options", "nosniff")
        self.send_header("Cache-Control", "no-store")
        self.end_headers()
        self.wfile.write(body)

    def log_message(self, format: str, *args: Any) -> None:
        """Log nothing, because the page asks several times a second."""


def main() -> None:
    """Serve the monitor for `run --monitor`: print its address, and end when standard input closes."""
    monitor = Monitor(sys.argv[1])
    threading.Thread(target=monitor.serve_forever, daemon=True).start()
    monitor.open_browser()
    print(monitor.url, flush=True)
    sys.stdin.read()
    time.sleep(LINGER_S)


if __name__ == "__main__":
    main()
