"""XML elements as strings. An element with nothing in it is left out."""

import re
from urllib.parse import quote

from onshelf.marc.xml import escape

_WEB_ADDRESS = re.compile(r"(?i:https?)://[\w.:@-]+(?::\d+)?(?:[/?#]|$)", re.ASCII)
_STRAY_PERCENT = re.compile(r"%(?![0-9A-Fa-f]{2})")


def leaf(name: str, text: object, /, **attributes: object) -> str:
    return branch(name, "" if text is None else escape(str(text)), **attributes)


def branch(name: str, /, *children: str, **attributes: object) -> str:
    content = "".join(children)
    return element(name, content, **attributes) if content else ""


def element(name: str, content: str = "", /, **attributes: object) -> str:
    """Write an element, even an empty one. `content` is XML. Attributes without a value are left out."""
    written = "".join(f' {key}="{escape(str(v))}"' for key, v in attributes.items() if v not in ("", None))
    return f"<{name}{written}>{content}</{name}>" if content else f"<{name}{written}/>"


def web_address(url: str) -> str:
    """Return a link from a record as a valid URI, or "" if it is not http or https."""
    if not _WEB_ADDRESS.match(url := url.strip()):
        return ""
    scheme, _, rest = _STRAY_PERCENT.sub("%25", url).partition(":")
    parts = (quote(part, safe="%/:?@!$&'()*+,;=", errors="replace") for part in rest.split("#", 1))
    return f"{scheme.lower()}:{'#'.join(parts)}"
