"""The files that never change while the server runs."""

from hashlib import blake2b
from importlib.resources import files

from onshelf.frontends.messages import Response

_CONTENT_TYPES = {
    "css": "text/css; charset=utf-8",
    "svg": "image/svg+xml",
    "txt": "text/plain; charset=utf-8",
}
_FILES = {
    "/static/onshelf.css": "onshelf.css",
    "/static/icon.svg": "icon.svg",
    "/favicon.ico": "icon.svg",
    "/robots.txt": "robots.txt",
}


def _read(name: str) -> Response:
    body = files(__package__).joinpath("static", name).read_bytes()
    return Response(body, _CONTENT_TYPES[name.rpartition(".")[2]], headers={"Cache-Control": "max-age=86400"})


BY_PATH = {path: _read(name) for path, name in _FILES.items()}
# The digest makes browsers fetch the stylesheet again after an upgrade.
STYLESHEET = "/static/onshelf.css?" + blake2b(BY_PATH["/static/onshelf.css"].body, digest_size=4).hexdigest()
