"""One line for each edition of a work, on a page of results and on a title page."""

from __future__ import annotations

from msgspec import Struct

from onshelf.formats import labels
from onshelf.frontends.web.badges import Badge
from onshelf.holdings.summary import summarise
from onshelf.marc.description import Description, describe
from onshelf.match.works import edition_label
from onshelf.model import Report, Title


class Edition(Struct, frozen=True):
    id: str
    about: Description
    label: str  # its language and format
    badge: Badge


def edition(title: Title, badge: Badge) -> Edition:
    return Edition(title.id, describe(title.record), edition_label(title.record), badge)


def without_status(found: Report) -> list[Edition]:
    """List editions whose circulation systems were not asked, the most widely held first."""
    counted = [(summarise(title).libraries, title) for title in found.titles]
    counted.sort(key=lambda pair: (-pair[0], -(describe(pair[1].record).year or 0)))
    return [
        edition(title, Badge("there", f"Held by {labels.counted(libraries, 'library', 'libraries')}"))
        for libraries, title in counted
        if libraries
    ]
