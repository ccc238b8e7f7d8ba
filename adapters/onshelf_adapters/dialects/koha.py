"""Koha: one 952 for each item."""

from __future__ import annotations

from collections.abc import Iterable

from msgspec.structs import replace

from onshelf.holdings.context import ReadContext
from onshelf.holdings.dialect import Dialect
from onshelf.holdings.fieldmap import flat_item
from onshelf.holdings.status_text import read_status
from onshelf.marc.record import Field
from onshelf.model import Holding, Link, Origin, Status
from onshelf.settings.field_map import FieldMap

_ITEM = FieldMap(
    tag="952",
    id="9",
    barcode="p",
    library="a",
    location="c",
    call_number="o",
    volume="h",
    copy="t",
    item_type="y",
    note="z",
)
_AT_CURRENT_LIBRARY = replace(_ITEM, library="b")
_FLAGS = {"withdrawn": "0", "lost": "1", "damaged": "4", "not_for_loan": "7"}
_UNSET = ("", "0")
_NO_DATE = ("", "0000-00-00")


def status_of(
    *, withdrawn: str = "", lost: str = "", damaged: str = "", not_for_loan: str = "", on_loan: bool = False
) -> tuple[Status, str]:
    """Return the status that an item's flags give, and a code such as "lost:4" that `statuses` can name."""
    if withdrawn not in _UNSET:
        return Status.WITHDRAWN, f"withdrawn:{withdrawn}"
    if lost not in _UNSET:
        return Status.MISSING if lost == "4" else Status.LOST, f"lost:{lost}"
    if on_loan:
        return Status.ON_LOAN, ""
    if damaged not in _UNSET:
        return Status.UNAVAILABLE, f"damaged:{damaged}"
    if not_for_loan not in _UNSET:
        # A negative value is for items that are yet to reach the shelf.
        away = Status.ON_ORDER if not_for_loan == "-1" else Status.UNAVAILABLE
        return away if not_for_loan.startswith("-") else Status.LIBRARY_USE, f"not_for_loan:{not_for_loan}"
    return Status.AVAILABLE, ""


class KohaDialect(Dialect):
    tags = frozenset({_ITEM.tag})
    id_field = "999c"
    suppression = {"942n": ("1", "true", "yes")}

    def claims(self, field: Field) -> bool:
        # FOLIO's 952 has the indicators ff, and Alma's has a flag in $e.
        if field.data[:2] == "ff" or field.get("e") in ("true", "false"):
            return False
        return bool(field.all("9poy") or all(map(field.get, "ab")))

    def holdings(self, field: Field, context: ReadContext) -> Iterable[Holding]:
        flags = {name: field.get(code) for name, code in _FLAGS.items()}
        status, code = status_of(on_loan=field.get("q") not in _NO_DATE, **flags)
        due = context.due_date("952", field.get("q")) if status is Status.ON_LOAN else None
        if status in (Status.AVAILABLE, Status.LIBRARY_USE) and field.get("k"):
            status, code = _responder_status(field.get("k"), context) or (status, code)
        is_restricted = field.get("5") not in _UNSET
        if is_restricted and status is Status.AVAILABLE:
            status, code = Status.LIBRARY_USE, "restricted"
        home, current = field.get("a"), field.get("b")
        away = current if home and current != home else ""
        return flat_item(
            field,
            _ITEM if home else _AT_CURRENT_LIBRARY,
            context,
            status=status,
            status_code=code,
            status_text=code,
            due=due,
            location=f"{away} {field.get('c')}".strip() if away else "",
            location_code=away,
            restrictions=("Restricted use",) if is_restricted else (),
            links=tuple(Link(url=url) for url in field.all("u")),
        )


def _responder_status(wording: str, context: ReadContext) -> tuple[Status, str] | None:
    """Read the status that the Z39.50 responder adds, such as a transit. In an export, $k may be anything."""
    status = read_status(wording.partition(",")[0])[0]
    if status is Status.AVAILABLE or (status is Status.UNKNOWN and context.origin is Origin.FILE):
        return None
    return status, wording
