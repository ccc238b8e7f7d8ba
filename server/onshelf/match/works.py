"""Gives a record the id of its work, which its other editions, formats and translations share.

The id is a hash of what one record says, so it is the same for loaded and remote records, and no other record
can change it. A borrower may be sent any edition of a work, so in doubt a record gets a work of its own.
"""

from __future__ import annotations

import re
from collections.abc import Mapping
from functools import lru_cache
from hashlib import blake2b
from itertools import compress

from onshelf.marc.description import FORMATS, describe, fold
from onshelf.marc.languages import language_name
from onshelf.marc.record import SUBFIELD, Field, Record
from onshelf.match import areas, transcription
from onshelf.match.form import form
from onshelf.match.work_titles import work_name, work_title

Fields = Mapping[str, str]  # the first field of each tag

# By leader/06. A book, its e-book and its audiobook are one work, and so are a score and its recordings.
_KINDS = FORMATS | dict.fromkeys("aimot", "text") | dict.fromkeys("cdj", "music")
# For folded text after a blank, which is much quicker to find than a word boundary.
_ADAPTED = re.compile(
    r" (?:abridge|adapt(?:ed|ation|acion|ado|e\b)|retold|retelling|simplified|condensed|dramati[sz]"
    r"|graphic novel|screenplay|study guide|workbook|teachers? (?:ed|guide|manual)|solutions manual"
    r"|gekurzt|nacherzahlt|abrege|york notes|cliffs? ?notes|spark ?notes|bookworms|graded reader)"
)
_ABRIDGED = re.compile(SUBFIELD + r"a(?:Abridge|An abridge|Condensed|Adapt(?:ed|ation)|Retold)")
# A genre in 655, and an adapter's or abridger's relator term or code in 700.
_ADAPTED_GENRE = re.compile(r"study guides|graphic novels|comics|(?:\w+ )*adaptations|abridgments")
_ADAPTER = re.compile(r"\b(?:adapter|abridger|adp|abr)\b")
_SHORT_TITLE = 3  # words
_CARRIERS = {"print or online": "", "print": "", "physical": ""}
_ONLINE_FORMATS = {"book": "e-book", "serial": "online serial"}


def work_id(record: Record) -> str:
    """Return the id of the record's work, or an empty string if the record does not identify one."""
    fields = dict(zip(reversed(record.tags), reversed(record.data), strict=True))
    kind = "serial" if record.leader[7] in "si" else _KINDS.get(record.leader[6], "text")
    notes = "".join(compress(record.data, map("500".__eq__, record.tags))) if "500" in fields else ""
    title = work_title(record, fields, notes, kind)
    creator = _creator(fields, kind)
    if not title or creator is None:
        return ""
    traits = [kind, creator, title.replace(" ", "")]
    if kind != "serial":
        traits += _volume(record, fields), _adaptation(record, fields, notes)
        if "086" in fields:  # a government's numbered reports often share a title
            traits.append(areas.series(fields.get("490", ""))[1])
    if kind == "map":
        # The sheets of a set may have copies of its record, and differ only in their document numbers.
        is_sheet = transcription.extent(areas.extent(fields.get("300", "")))[0] == transcription.OPEN_SET
        sheet = areas.first(fields.get("086", ""), "a") if is_sheet else ""
        traits += areas.scale(fields.get("034", "")), fold(sheet).replace(" ", "")
    if _is_one_of_many(fields, kind, title):
        traits += str(describe(record).year), *areas.series(fields.get("490", ""))
    return blake2b("\x1f".join(traits).encode(errors="replace"), digest_size=8).hexdigest()


def edition_label(record: Record) -> str:
    """Return the language and format that tell an edition from others, such as "French, large print"."""
    described = describe(record)
    fields = dict(zip(reversed(record.tags), reversed(record.data), strict=True))
    wording = f"{areas.first(fields.get('245', ''), 'h')} {described.edition} {described.extent}"
    _, carrier, medium = form(record, fields, wording)
    kind = "audiobook" if record.leader[6] == "i" else described.format
    detail = medium.removeprefix("audio disc").rpartition(", ")[2] or _CARRIERS.get(carrier, carrier)
    if detail == "online":
        formats = [_ONLINE_FORMATS.get(kind, f"online {kind}")]
    else:
        formats = [detail] if detail and kind in ("book", "score") else [kind, detail]
    language = "" if described.language == "zxx" else language_name(described.language)
    return ", ".join(filter(None, (language, *formats)))


def _creator(fields: Fields, kind: str) -> str | None:
    """Return whose work it is. None means that nothing tells it from other works with its title."""
    if "100" in fields:
        return _person(fields["100"])
    if "110" in fields:
        return areas.body(fields["110"])
    if "111" in fields:
        return f"{areas.person(fields['111'])} {areas.meeting(fields['111'])}"
    if "130" in fields:
        return work_name(Field("130", fields["130"]))  # a uniform title is made to be unique
    if "700" in fields and kind != "serial":
        return _person(fields["700"])
    if "710" in fields:
        return areas.body(fields["710"])
    return areas.imprint(fields.get("260") or fields.get("264", ""), "")[1] or None


@lru_cache(maxsize=1024)
def _person(data: str) -> str:
    """Return the surname and first initial, on which catalogs agree more often than on the full name."""
    surname, comma, forenames = areas.first(data, "a").partition(",")
    if not comma:
        surname, _, forenames = surname.strip().partition(" ")
    return f"{fold(surname).replace(' ', '')} {fold(forenames or areas.first(data, 'D'))[:1]}"


def _volume(record: Record, fields: Fields) -> str:
    """Return the number of the one volume that the record describes, if it is stated outside the title."""
    title, _, part, responsibility, _ = areas.title(fields.get("245", ""))
    if part:
        return ""
    series, number = areas.series(fields.get("490") or fields.get("440") or fields.get("830", ""))
    if number and series == title:
        return number
    extent = areas.extent(fields.get("300", ""))
    has_own_isbns = "020" in fields and transcription.extent(extent)[0] in (0, 1)
    stated = [field.text("aq") for field in record.find("020")] if has_own_isbns else []
    named = transcription.volume_numbers(" ".join((*stated, responsibility, extent * extent.startswith("v"))))
    return named[0] if len(named) == 1 else ""


def _adaptation(record: Record, fields: Fields, notes: str) -> str:
    """Return what marks a retelling, abridgement or study aid that has its original's title and author."""
    _, subtitle, _, responsibility, _ = areas.title(fields.get("245", ""))
    edition = fold(areas.edition(fields["250"])) if "250" in fields else ""
    series = areas.series(fields.get("490") or fields.get("440", ""))[0]
    stated = _ADAPTED.search(f" {subtitle} {responsibility} {edition} {series}")
    genres = (fold(field.get("a")) for field in record.find("655"))
    added = [field for field in record.find("700") if _ADAPTER.search(fold(field.text("e4")))]
    if not (stated or added or _ABRIDGED.search(notes) or any(map(_ADAPTED_GENRE.fullmatch, genres))):
        return ""
    # Each adapter makes a different work. If none is named, the publisher stands for the adapter.
    credits = map(fold, Field("245", fields.get("245", "")).text("c").split(";"))
    adapter = next((credit.rpartition(" ")[2] for credit in credits if _ADAPTED.search(f" {credit}")), "")
    if added and not adapter:
        adapter = fold(added[0].get("a").partition(",")[0])
    return "adapted by " + (adapter or fold(describe(record).publisher))


def _is_one_of_many(fields: Fields, kind: str, title: str) -> bool:
    """Detect a title such as "Annual report", which a body gives to many works, or a film and its remake."""
    if kind in ("serial", "music") or not fields.keys().isdisjoint(("100", "130", "240", "250")):
        return False
    return title.count(" ") < _SHORT_TITLE
