"""The web server: NIST's routes, the evidence, and a front page. It only reads."""

import logging
import re
import socket
import threading
from bisect import bisect_left
from collections.abc import Iterator
from contextlib import contextmanager
from functools import lru_cache
from pathlib import Path
from typing import Any

from flask import Flask, Response, abort, jsonify, request, send_file
from waitress import wasyncore
from waitress.server import create_server
from werkzeug.exceptions import HTTPException

from zerobell._errors import InputError
from zerobell._storage import AnyPath
from zerobell.beacon._evidence import CERTIFICATE, FILES, PUBLIC, PULSE, read_pulse
from zerobell.beacon._page import front_page, is_overdue, survey
from zerobell.beacon._pulse import ROUTES
from zerobell.beacon._signing import Certificate
from zerobell.protocol.files import RESULT
from zerobell.protocol.store import block_name, saved_count

_HEADERS = {
    "Access-Control-Allow-Origin": "*",
    "Cache-Control": "no-cache",
    "Content-Security-Policy": "default-src 'none'; style-src 'unsafe-inline'; img-src data:",
    "X-Content-Type-Options": "nosniff",
}
_TYPES = {".json": "application/json", ".pem": "text/plain"}


@contextmanager
def serving(directory: AnyPath, port: int = 8000, host: str = "127.0.0.1") -> Iterator[str]:
    """Serve a beacon's folder for the length of a `with` block, and yield its address. Port 0 is any."""
    if not Path(directory).is_dir():
        raise InputError(f"{directory} is no folder. Give one that 'zerobell beacon run' writes.")
    first = Path(directory) / block_name(1)
    if (Path(directory) / RESULT).exists() or (first.exists() and not (first / PULSE).exists()):
        raise InputError(f"{directory} holds a result, and no beacon. Give another folder.")
    if not 0 <= port < 2**16:
        raise InputError(f"`port` must be from 0 to 65535. It is {port}.")
    try:
        listener = socket.create_server(
            (host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET
        )
    except (OSError, TypeError) as error:
        raise InputError(f"cannot listen on {host}: {error}. Give another `port` or `host`.") from error
    # A queue of requests is no fault.
    logging.getLogger("waitress.queue").setLevel(logging.ERROR)
    channels: dict[int, Any] = {}
    limits = {"max_request_body_size": 1024, "max_request_header_size": 2**14, "channel_timeout": 30}
    server: Any = create_server(application(Path(directory)), channels, sockets=[listener], **limits)  # type: ignore[arg-type]
    (thread := threading.Thread(target=server.run, daemon=True)).start()
    try:
        yield f"http://{f'[{host}]' if ':' in host else host}:{listener.getsockname()[1]}"
    finally:
        server.task_dispatcher.shutdown(timeout=1)
        server.trigger.pull_trigger(lambda: wasyncore.close_all(channels))
        thread.join()


def application(folder: Path) -> Flask:
    """Return the WSGI application. A held block and the key lie under names that no route matches."""
    app, folder = Flask(__name__, static_folder=None), folder.resolve()
    app.url_map.merge_slashes = False
    surveyed = lru_cache(1)(lambda last: survey(folder, last))
    page_of = lru_cache(4)(lambda last, *rest: front_page(surveyed(last), *rest))
    # Every search by time begins at the same few pulses, and a pulse never changes.
    time_of = lru_cache(2**14)(lambda index: read_pulse(folder, index).time)

    def public(name: str) -> Path:
        found, path = PUBLIC.fullmatch(name), folder / name
        out = found and (not found["block"] or path.with_name(PULSE).exists())
        if not (out and path.is_file() and path.resolve() == path):
            abort(404, "That is not published.")
        return path

    def pulse(index: int) -> Response:
        return Response(public(f"{block_name(index)}/{PULSE}").read_bytes(), mimetype=_TYPES[".json"])

    def first_from(time: int) -> int:
        indices = range(1, saved_count(folder) + 1)
        return bisect_left(indices, time, key=time_of) + 1

    @app.get(f"{ROUTES}/pulse/last", defaults={"chain": "1", "index": "last"}, endpoint="last")
    @app.get(f"{ROUTES}/chain/<chain>/pulse/<index>")
    def by_index(chain: str, index: str) -> Response:
        if chain != "last" and _number(chain) != 1:
            abort(404, "This beacon has only chain 1.")
        return pulse(saved_count(folder) if index == "last" else _number(index))

    @app.get(f"{ROUTES}/pulse/time/<time>")
    @app.get(f"{ROUTES}/pulse/time/<any(next, previous):side>/<time>")
    def by_time(time: str, side: str = "") -> Response:
        return pulse(first_from(_number(time) + (side == "next")) - (side == "previous"))

    @app.get(f"{ROUTES}/certificate/<name>")
    def certificate(name: str) -> Response:
        if (own := Certificate(public(CERTIFICATE))).id.hex() != name.lower():
            abort(404, "This beacon has no such certificate.")
        return Response(own.pem, mimetype=_TYPES[".pem"])

    @app.get(f"{FILES}/<path:name>")
    def evidence(name: str) -> Response:
        return send_file(path := public(name), _TYPES.get(path.suffix, "application/octet-stream"))

    @app.get("/")
    def page() -> str:
        last = saved_count(folder)
        return page_of(last, request.url_root.rstrip("/"), is_overdue(surveyed(last)["pulse"]))

    @app.errorhandler(HTTPException)
    def refused(error: HTTPException) -> tuple[Response, int, list[tuple[str, str]]]:
        headers = [header for header in error.get_headers() if header[0] != "Content-Type"]
        return jsonify(error=error.description), error.code or 400, headers

    @app.after_request
    def with_headers(response: Response) -> Response:
        response.headers.update(_HEADERS)
        return response

    return app


def _number(text: str) -> int:
    if not re.fullmatch("[0-9]{1,18}", text):
        abort(400, "An index or a time in milliseconds must be a whole number of up to 18 digits.")
    return int(text)
