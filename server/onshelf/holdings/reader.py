"""One member's record and its holdings data, read into an Entry."""

from __future__ import annotations

from collections.abc import Sequence
from datetime import datetime

from onshelf.holdings.opac import OpacHolding
from onshelf.marc.record import Record
from onshelf.model import Entry, Holding, Item, Origin, Source
from onshelf.settings.member import Member


class HoldingsReader:
    def __init__(self, member: Member) -> None:
        self.member = member

    def read(
        self,
        bib: Record,
        mfhd: Sequence[Record] = (),
        opac: Sequence[OpacHolding] = (),
        *,
        origin: Origin,
        as_of: datetime | None,
    ) -> Entry | None:
        """None when the record is suppressed or deleted."""
        if bib.is_deleted:
            return None
        code = self.member.code
        holdings = [
            Holding(
                member=code,
                record_id=bib.id,
                location=field.text("bc"),
                call_number=field.text("khim"),
                items=tuple(Item(id=f.get("a"), barcode=f.get("p")) for f in record.find("876")),
            )
            for record in (bib, *mfhd)
            for field in record.find("852")[:1]
        ]
        public = bib.without({tag for tag in bib.tags if tag >= "852" and tag not in ("856", "880")})
        return Entry(
            source=Source(member=code, id=bib.id),
            record=public,
            holdings=tuple(holdings) or (Holding(member=code, record_id=bib.id),),
        )
