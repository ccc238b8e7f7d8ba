"""Groups a record's holdings fields by the 852 that each belongs to."""

from __future__ import annotations

import re
from collections.abc import Sequence
from itertools import pairwise

from msgspec import Struct

from onshelf.holdings.context import ReadContext
from onshelf.marc.record import SUBFIELD, Field

CAPTION_TAGS = ("853", "854", "855")
ENUMERATION_TAGS = ("863", "864", "865")
TEXT_TAGS = ("866", "867", "868")
ITEM_TAGS = ("876", "877", "878")
HOLDINGS_TAGS = frozenset({"841", "852", "856", *CAPTION_TAGS, *ENUMERATION_TAGS, *TEXT_TAGS, *ITEM_TAGS})

# A link number is short. Anything longer in $8 is a holdings record's id, as Alma writes it.
_RECORD_ID = re.compile(r"[\w-]{6,}")
_TIES = re.compile(rf"{SUBFIELD}(?:[05]|8\s*[\w-]{{6}})")
_COPY = re.compile(r"(?:c\.?|cop\.?|copy) ?(\d+)", re.IGNORECASE)
_WORD = re.compile(r"[^\W_]+")


class LocationGroup(Struct):
    """An 852 with the fields that belong to it, or the fields that belong to no 852."""

    location: Field | None
    id: str
    fields: list[Field] = []


def is_record_id(link: str) -> bool:
    return bool(_RECORD_ID.fullmatch(link))


def holding_id(field: Field) -> str:
    """Return the id by which an embedded field names its holdings record."""
    return field.get("0") or next(filter(is_record_id, field.all("8")), "")


def copy_number(text: str) -> str:
    """Return the 2 of "c.2" or "Copy 2", or an empty string."""
    found = _COPY.fullmatch(text)
    return found[1] if found else ""


def names_location(materials: str, location: Field) -> bool:
    """Return whether a $3 such as "SSRR copy" names this 852."""
    return _named_place(materials) in map(_words, location.all("bc"))


def group_fields(fields: Sequence[Field], context: ReadContext) -> tuple[list[LocationGroup], list[Field]]:
    """Return the groups, and the 856s that belong to the bibliographic record itself."""
    has_ties = bool(_TIES.search("".join([field.data for field in fields])))
    groups = [LocationGroup(f, holding_id(f) if has_ties else "") for f in fields if f.tag == "852"]
    is_separate = context.record.is_holdings
    if len(groups) == 1 and not has_ties:
        # The usual case: one location, and no field that names another.
        elsewhere = ("852",) if is_separate else ("852", "856")
        groups[0].fields = [field for field in fields if field.tag not in elsewhere]
        return groups, [] if is_separate else [field for field in fields if field.tag == "856"]
    # Fields sorted by tag say nothing by their order.
    tags = [field.tag for field in fields if field.tag == "852" or field.tag > "856"]
    in_runs = any(before > after == "852" for before, after in pairwise(tags))
    names = _Names(groups, is_numbered=not in_runs)
    unplaced: dict[str, LocationGroup] = {}
    own_links, seen = [], 0
    for field, leads in zip(fields, _leading(fields), strict=True):
        if field.tag == "852":
            seen += 1
            continue
        nearest = groups[min(max(seen - 1 + leads, 0), len(groups) - 1)] if groups else None
        tie = holding_id(field)
        group = names.find(field, tie, nearest)
        if group is None and field.tag == "856" and not is_separate:
            own_links.append(field)
            continue
        if group is None and groups and not (tie and names.has_ids):
            group = nearest if in_runs or len(groups) == 1 else groups[0] if is_separate else None
        if group is None:
            if groups and tie not in unplaced and field.tag > "855":
                context.warn(field.tag, "nothing ties it to one 852, so it is shown without a location")
            group = unplaced.setdefault(tie, LocationGroup(None, tie))
        group.fields.append(field)
        names.learn(field, group)
    return [*groups, *unplaced.values()], own_links


def _leading(fields: Sequence[Field]) -> list[bool]:
    """Return for each field whether it stands just before its 852, as 841 and some systems' captions do."""
    leading, before_location = [], False
    for field in reversed(fields):
        before_location = field.tag == "852" or (before_location and field.tag in ("841", *CAPTION_TAGS))
        leading.append(before_location)
    return leading[::-1]


class _Names:
    """An index of the groups by everything that a field can use to name one."""

    def __init__(self, groups: list[LocationGroup], *, is_numbered: bool) -> None:
        """`is_numbered` lets a link number in $8 name the 852 that has the same number."""
        self._is_numbered = is_numbered
        self.has_ids = any(group.id for group in groups)
        self._is_needed = len(groups) > 1
        self._groups: dict[tuple[str, str], dict[int, LocationGroup]] = {}
        for group in groups:
            if location := group.location:
                self._add(group, "id", group.id)
                self._add(group, "library", location.get("5").casefold())
                self._add(group, "number", location.get("8"))
                self._add(group, "copy", _copy(location))
                self._add(group, "materials", _words(location.get("3")))
                for place in location.all("bc"):
                    self._add(group, "place", _words(place))

    def learn(self, field: Field, group: LocationGroup) -> None:
        if self._is_needed and field.tag in ENUMERATION_TAGS:
            self._add(group, "link", field.tag[2] + field.get("8"))

    def find(self, field: Field, tie: str, nearest: LocationGroup | None) -> LocationGroup | None:
        if tie and self.has_ids:
            return self._one(("id", tie), nearest)
        names = [("library", field.get("5").casefold())]
        if self._is_needed and field.tag != "856":
            materials = field.get("3")
            names += [("materials", _words(materials)), ("place", _named_place(materials))]
            if field.tag in ITEM_TAGS:
                names.append(("link", str(int(field.tag[2]) - 3) + field.get("8")))
            if self._is_numbered:
                names.append(("number", field.get("8").partition(".")[0]))
            # Each location counts its copies from 1, so a copy number is tried last.
            names.append(("copy", _copy(field) or copy_number(materials)))
        return next((group for name in names if (group := self._one(name, nearest))), None)

    def _add(self, group: LocationGroup, kind: str, name: str) -> None:
        if name:
            self._groups.setdefault((kind, name), {})[id(group)] = group

    def _one(self, name: tuple[str, str], nearest: LocationGroup | None) -> LocationGroup | None:
        named = self._groups.get(name, {})
        if len(named) == 1:
            return next(iter(named.values()))
        if name[0] in ("id", "library"):
            return named.get(id(nearest)) or next(iter(named.values()), None)
        return None


def _copy(field: Field) -> str:
    return copy_number(field.get("t")) or field.get("t")


def _words(text: str) -> str:
    return "".join(_WORD.findall(text.casefold()))


def _named_place(materials: str) -> str:
    return _words(materials).removesuffix("copy")
