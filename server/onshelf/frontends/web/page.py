"""What all pages share: the templates, the security headers, the masthead's facts, and the error page."""

from __future__ import annotations

import re
from datetime import UTC, datetime
from functools import partial

from jinja2 import Environment, PackageLoader, StrictUndefined
from msgspec import Struct

from onshelf.app.context import RequestContext
from onshelf.errors import Refusal
from onshelf.formats import labels, notes
from onshelf.formats.elements import web_address
from onshelf.frontends.messages import Response
from onshelf.frontends.web import assets
from onshelf.frontends.web.addresses import Address
from onshelf.frontends.web.badges import CSS_CLASSES

_HEADERS = {
    "Content-Security-Policy": (
        "default-src 'none'; style-src 'self'; img-src 'self'; "
        "form-action 'self'; base-uri 'none'; frame-ancestors 'none'"
    ),
    # What a reader searched for is no business of the sites that records link to.
    "Referrer-Policy": "no-referrer",
    "Cache-Control": "private, no-cache",
}

# Z39.71 puts no blank after the comma of a gap, which leaves a line nowhere to break.
_TIGHT_BREAK = re.compile(r"(?<=\d{4}[,;])(?=\S)|(?<=\)[,;])(?=\S)|(?<=[,;])(?=[^\W\d])")

_templates = Environment(
    loader=PackageLoader(__package__),
    autoescape=True,
    auto_reload=False,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
    # Markup is a subclass of str, and is the templates' own.
    finalize=lambda value: labels.clean(value) if type(value) is str else value,
)
_templates.globals.update(labels=labels, notes=notes, css_classes=CSS_CLASSES, stylesheet=assets.STYLESHEET)
_templates.filters.update(
    web_address=web_address, thousands="{:,}".format, spaced=partial(_TIGHT_BREAK.sub, " ")
)


class Site(Struct, frozen=True, kw_only=True):
    """The libraries and databases that one caller may see."""

    name: str = "Onshelf"
    libraries: dict[str, str] = {}  # names by code
    databases: dict[str, str] = {}  # labels by name
    widest: str = "all"

    @staticmethod
    def of(context: RequestContext) -> Site:
        settings, visible, allowed = context.settings, context.visible, context.databases
        libraries = {code: one.name or code for code, one in settings.members.items() if code in visible}
        names, members = {"all": "All libraries", **libraries}, settings.databases
        # A database made for one kind of client only repeats other databases, as far as a reader can tell.
        offered = [name for name in allowed if name not in settings.client_databases] or allowed
        return Site(
            name=settings.server.name,
            libraries=libraries,
            databases={name: names.get(name, name) for name in offered},
            widest=max(allowed, key=lambda name: len(members[name]), default="all"),
        )

    def database(self, here: Address) -> str:
        return here.params["database"] or self.widest

    def is_narrowed(self, here: Address) -> bool:
        return self.database(here).lower() not in (self.widest.lower(), "default")


def render(template: str, here: Address, site: Site, status: int = 200, **facts: object) -> Response:
    html = _templates.get_template(template).render(here=here, site=site, now=datetime.now(UTC), **facts)
    return Response(html.encode(errors="replace"), "text/html; charset=utf-8", status, _HEADERS)


def error_page(refusal: Refusal, here: Address, site: Site) -> Response:
    return render("error.html", here, site, refusal.problem.http, refusal=refusal)
