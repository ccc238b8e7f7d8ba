"""Compares two records in one aspect at a time. None means that there is nothing to go by."""

from __future__ import annotations

from rapidfuzz.distance import OSA

from onshelf.match.findings import Finding
from onshelf.match.names import share_a_name
from onshelf.match.profile import Profile
from onshelf.match.transcription import BOOK_LENGTH, OPEN_SET
from onshelf.match.words import disagree, numbers, words

_LATER_EDITIONS = frozenset({"rev", "enl", "new", "abr", "exp", "upd", "cor", "neu", "nou"})
_FEW = 4  # so few pages or pieces agree by chance
# Before ISBNs, a book was reprinted from its plates under new dates, imprints and "edition" numbers,
# and its records were retyped from cards made under several codes.
_OLDER_THAN = 1970


def form(a: Profile, b: Profile) -> Finding | None:
    if a.is_serial != b.is_serial:
        return Finding.OTHER_ISSUANCE
    if a.material != b.material:
        return Finding.OTHER_MATERIAL
    if a.carrier != b.carrier:
        return Finding.OTHER_CARRIER
    return Finding.OTHER_MEDIUM if a.medium and b.medium and a.medium != b.medium else None


def language(a: Profile, b: Profile) -> Finding | None:
    differ = a.language and b.language and a.language != b.language
    return Finding.OTHER_LANGUAGE if differ and a.material == "text" else None


def year(a: Profile, b: Profile) -> Finding | None:
    if not a.years or not b.years:
        return None
    apart = abs(a.years[0] - b.years[0])
    if not apart:
        return Finding.SAME_YEAR
    if a.years[0] in b.years or b.years[0] in a.years:
        return Finding.SHARED_YEAR
    return Finding.NEXT_YEAR if apart == 1 else Finding.OTHER_YEAR


def extent(a: Profile, b: Profile) -> Finding | None:
    if a.pages and b.pages:
        return _pages(a, b)
    if a.volumes == b.volumes:
        return Finding.SAME_VOLUMES if a.volumes else None
    one, other = (p.volumes or len(p.pages[:1]) for p in (a, b))
    if not one or not other or one == other:
        return None
    if OPEN_SET in (one, other):
        return Finding.OPEN_SET if a.pages or b.pages else None
    return Finding.OTHER_VOLUMES


def _pages(a: Profile, b: Profile) -> Finding:
    fewer, more = sorted((a.pages[0], b.pages[0]))
    is_older_book = (
        fewer >= BOOK_LENGTH
        and (a.is_personal or b.is_personal)
        and _are_older(a, b)
        and year(a, b) is not Finding.OTHER_YEAR
    )
    if fewer == more:
        return (
            Finding.SAME_SETTING
            if is_older_book
            else Finding.SAME_PAGES
            if fewer > _FEW
            else Finding.SAME_VOLUMES
        )
    # Catalogers differ on plates, and on unnumbered pages at the end.
    slack = 0 if fewer < 8 else 1 if fewer < 30 else max(2, fewer // 50)
    if more - fewer <= slack or (fewer in a.pages and fewer in b.pages):
        return Finding.CLOSE_PAGES
    miscopied = is_older_book and fewer // 100 == more // 100 > 0 and OSA.distance(str(fewer), str(more)) == 1
    return Finding.MISCOPIED_PAGES if miscopied else Finding.OTHER_PAGES


def _are_older(a: Profile, b: Profile) -> bool:
    dated = a.years[:1] + b.years[:1]
    return bool(dated) and max(dated) < _OLDER_THAN


def edition(a: Profile, b: Profile) -> Finding | None:
    if a.edition == b.edition:
        return Finding.SAME_EDITION if a.edition else None
    one, other = set(a.edition.split()), set(b.edition.split())
    numbers_a, numbers_b = (set(numbers(p.edition.split())) for p in (a, b))
    if numbers_a - numbers_b and numbers_b - numbers_a:
        return Finding.OTHER_EDITION
    # An older record may have the statement in its title field.
    only_a, only_b = one - other - _stems(b) - {"1"}, other - one - _stems(a) - {"1"}
    extra = only_a | only_b
    if not extra:
        return None
    if only_a and only_b:
        return Finding.UNSTATED_ISSUE if (numbers_a & numbers_b) - {"1"} else Finding.REWORDED_EDITION
    if (one & other) - {"1"}:
        return None
    if all(word.isalpha() and word not in _LATER_EDITIONS for word in extra):
        return Finding.UNSTATED_ISSUE
    return Finding.UNSTATED_PRINTING if _are_older(a, b) else Finding.UNSTATED_EDITION


def _stems(profile: Profile) -> set[str]:
    stated = words(f"{profile.title} {profile.subtitle} {profile.responsibility}")
    return {word[:3] if word.isalpha() else word for word in stated}


def qualifier(a: Profile, b: Profile) -> Finding | None:
    return Finding.OTHER_QUALIFIER if disagree(*sorted((a.qualifier, b.qualifier))) else None


def series(a: Profile, b: Profile) -> Finding | None:
    if not a.series or not b.series:
        return None
    if share_a_name(a.series, b.series) is False:
        return Finding.OTHER_SERIES
    if not a.series_number or not b.series_number:
        return None
    if a.series_number == b.series_number:
        return Finding.SAME_SERIES_NUMBER
    return Finding.OTHER_SERIES_NUMBER if disagree(*sorted((a.series_number, b.series_number))) else None


def document_number(a: Profile, b: Profile) -> Finding | None:
    if not a.document_number or not b.document_number:
        return None
    if a.document_number.replace(" ", "") == b.document_number.replace(" ", ""):
        return Finding.SAME_DOCUMENT_NUMBER
    # Sheets 133 and 134 of a set may bear its OCLC number. Any other difference may be a correction.
    are_siblings = a.document_number.rpartition(" ")[0] == b.document_number.rpartition(" ")[0]
    return Finding.SIBLING_DOCUMENT_NUMBER if are_siblings else Finding.OTHER_DOCUMENT_NUMBER


def scale(a: Profile, b: Profile) -> Finding | None:
    differ = not (a.scale.startswith(b.scale) or b.scale.startswith(a.scale))
    return Finding.OTHER_SCALE if differ else None


def publisher_number(a: Profile, b: Profile) -> Finding | None:
    """One label's recordings of one work often differ in nothing else that is compared."""
    if not a.publisher_numbers or not b.publisher_numbers:
        return None
    same = any(one in other or other in one for one in a.publisher_numbers for other in b.publisher_numbers)
    return Finding.SAME_PUBLISHER_NUMBER if same else Finding.OTHER_PUBLISHER_NUMBER
