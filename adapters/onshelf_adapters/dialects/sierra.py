"""Sierra and Millennium: 945 items, 920 over Z39.50, checkin records, and both packed in 999."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator

from msgspec.structs import replace

from onshelf.holdings.context import ReadContext
from onshelf.holdings.fieldmap import flat_item, shelf
from onshelf.holdings.from_opac import with_status_note
from onshelf.holdings.group_by_852 import HOLDINGS_TAGS
from onshelf.marc.record import Field, Record
from onshelf.model import Holding
from onshelf.settings.field_map import FieldMap
from onshelf_adapters.dialects.innovative import InnovativeDialect, status_of

_HIDING_CODES = ("n", "s", "d")  # the usual values of BCODE3 and ICODE2
_EXPORTED = FieldMap(
    tag="945",
    barcode="i",
    location="l",
    call_number="ab",
    volume="c",
    copy="g",
    item_type="t",
    suppressed={"o": _HIDING_CODES},
)
_PACKED = FieldMap(
    tag="999",
    id="i",
    barcode="b",
    location="l",
    call_number="q",
    volume="v",
    copy="c",
    item_type="t",
    note="n",
)
_PACKED_ITEM, _PACKED_CHECKIN, _PACKED_FIELD = "91", "92", "93"  # the 999's indicators
_CALL_NUMBER_TAGS = ("099", "090", "092", "050", "082", "086")
_BIB_NUMBER = re.compile(r"\.?b\d")
_ITEM_NUMBER = re.compile(r"\.?i\d+x?")
SUBFIELD_MARK = re.compile(r"\s*\|[a-z]\s*")


class SierraDialect(InnovativeDialect):
    tags = frozenset({"920", "945", "999"})
    id_field = "907a"

    def claims(self, field: Field) -> bool:
        if field.tag == "945":
            return bool(field.all("il") or _item_number(field))
        if field.tag == "920":
            return all(map(field.get, "ac")) and bool(field.get("b") or field.get("a")[0].isalpha())
        return field.data[:2] in (_PACKED_ITEM, _PACKED_CHECKIN) and bool(field.all("bil"))

    def is_suppressed(self, record: Record) -> bool:
        # Export tables put BCODE3 in 998 $e after a location in $a, or else in $f.
        codes = [field.get("e" if field.get("a") else "f") for field in record.find("998")]
        return not record.is_holdings and any(code in _HIDING_CODES for code in codes)

    def system_number(self, record: Record) -> str:
        numbers = [field.get("a") for field in record.find("907")] + [record.id]
        return next((self.plain_id(number) for number in numbers if _BIB_NUMBER.match(number)), "")

    def prepare(self, record: Record) -> Record:
        if record.is_holdings and "852" not in record.tags and (location := record.value("998", "l")):
            return record.extended([Field.of("852", "  ", [("b", location), ("h", _call_number(record))])])
        if "945" in record.tags:
            record = record.without({"920"})  # the same items, without their barcodes
        return record.extended(_checkins(record.find("999"))) if "999" in record.tags else record

    def holdings(self, field: Field, context: ReadContext) -> Iterable[Holding]:
        if field.tag == "920":
            holding = shelf(context, "", field.get("a"), call_number=field.get("b"))
            return [with_status_note(holding, field.get("c"), context)]
        is_packed = field.tag == "999"
        if is_packed and field.data[:2] == _PACKED_CHECKIN:
            return ()  # `prepare` has made its 852
        code = field.get("s")
        dates = (context.due_date(field.tag, text) for text in field.all("d" if is_packed else "hk"))
        due = next(filter(None, dates), None)
        found = flat_item(
            field,
            _PACKED if is_packed else _EXPORTED,
            context,
            id=_item_number(field),
            status=status_of(code or ("-" if due else ""), due),
            status_code=code,
            status_text=code,
            due=due,
        )
        return [replace(h, call_number=SUBFIELD_MARK.sub(" ", h.call_number).strip()) for h in found]

    def default_call_number(self, record: Record) -> str:
        return _call_number(record)


def _item_number(field: Field) -> str:
    return next(filter(_ITEM_NUMBER.fullmatch, field.all("i" if field.tag == "999" else "yj")), "")


def _call_number(record: Record) -> str:
    return next((field.text("ab") for tag in _CALL_NUMBER_TAGS if (field := record.first(tag))), "")


def _checkins(packed: list[Field]) -> Iterator[Field]:
    """Yield standard fields, tied by $0, from the 999s that hold checkin records."""
    places = {field.get("a"): field.get("b") for field in packed if field.data[:2] == _PACKED_CHECKIN}
    locations = {checkin: [("0", checkin), ("b", place)] for checkin, place in places.items()}
    others = []
    for field in packed:
        tag, checkin = field.get("2"), field.get("0")
        if field.data[:2] == _PACKED_FIELD and tag in HOLDINGS_TAGS:
            subfields = [(code, value) for code, value in field.subfields if code not in "023"]
            if tag == "852":
                # Its $b is an accounting code: the checkin record has the location.
                locations.setdefault(checkin, [("0", checkin)]).extend(s for s in subfields if s[0] != "b")
            else:
                others.append(Field.of(tag, "  ", [*subfields, ("0", checkin)]))
    yield from (Field.of("852", "  ", subfields) for subfields in locations.values())
    yield from others
