"""Compares two records in one aspect at a time. None means no evidence either way."""

from __future__ import annotations

from itertools import permutations

from rapidfuzz.distance import OSA

from onshelf.marc.languages import language_code
from onshelf.match.findings import Finding
from onshelf.match.names import share_a_name
from onshelf.match.numbers import share_a_number
from onshelf.match.profile import Profile, are_older
from onshelf.match.transcription import BOOK_LENGTH, OPEN_SET, VERSIONS, word_set
from onshelf.match.words import disagree, numbers, words

_LATER_EDITIONS = word_set("rev enl new exp upd cor neu nou")  # stems: revised, enlarged and so on
_BINDINGS = word_set("pap har hbk")  # stems: paperback and hardback
_YEARLY = word_set("annual yearbook almanac directory jahrbuch jahresbericht annuaire annuel anuario")
_UNNUMBERED = 24  # pages
_GATHERING = 8  # pages; a picture book is unnumbered, so counts of it vary by a gathering
_FEW = 4  # so few pages or pieces agree by chance


def form(a: Profile, b: Profile) -> Finding | None:
    if a.is_serial != b.is_serial:
        return Finding.OTHER_ISSUANCE
    if a.material != b.material:
        return Finding.OTHER_MATERIAL
    if a.carrier != b.carrier:
        return Finding.OTHER_CARRIER
    return None if _one_begins_other(a.medium, b.medium) else Finding.OTHER_MEDIUM


def _one_begins_other(one: str, other: str) -> bool:
    return one.startswith(other) or other.startswith(one)


def language(a: Profile, b: Profile) -> Finding | None:
    if a.material != "text":
        return None
    if _is_translation_of(a, b) or _is_translation_of(b, a):
        return Finding.TRANSLATION
    return Finding.OTHER_LANGUAGE if a.language and b.language and a.language != b.language else None


def _is_translation_of(translation: Profile, other: Profile) -> bool:
    if not translation.is_translation or (other.is_translation and not translation.translated_into):
        return False
    these, those = _language(translation), _language(other)
    if these and those:
        return these != those
    # A brief record would not mention a translator, but a full one would.
    return not other.is_translation and not those and bool(other.responsibility)


def _language(p: Profile) -> str:
    """A translation's record may be a copy of the original's with 008 unchanged, so 240 $l comes first."""
    return (p.translated_into and language_code(p.translated_into)) or p.language


def musical_key(a: Profile, b: Profile) -> Finding | None:
    if not a.musical_keys or not b.musical_keys:
        return None
    differ = all(
        any(not any(_one_begins_other(key, other) for other in those) for key in these)
        for these, those in permutations((a.musical_keys, b.musical_keys))
    )
    return Finding.OTHER_KEY if differ else None


def year(a: Profile, b: Profile) -> Finding | None:
    if not a.years or not b.years:
        return None
    apart = abs(a.years[0] - b.years[0])
    if not apart:
        return Finding.SAME_YEAR
    if a.years[0] in b.years or b.years[0] in a.years:
        return Finding.SHARED_YEAR
    if not _YEARLY.isdisjoint(f"{a.title} {b.title}".split()):
        return Finding.OTHER_YEAR
    if _is_reprinted(a, b):
        return Finding.LATER_PRINTING
    return Finding.NEXT_YEAR if apart == 1 else Finding.OTHER_YEAR


def _is_reprinted(a: Profile, b: Profile) -> bool:
    """A publisher keeps an ISBN for a new printing, and a label keeps a UPC for a new pressing."""
    if not _one_begins_other(a.title, b.title):
        return False
    if not set(a.product_codes).isdisjoint(b.product_codes):
        return True
    same_length = a.pages[:1] == b.pages[:1] > (_FEW,)
    return same_length and not set(a.isbn).isdisjoint(b.isbn) and bool(share_a_name(a.publisher, b.publisher))


def extent(a: Profile, b: Profile) -> Finding | None:
    if a.pages and b.pages:
        return _pages(a, b)
    if a.volumes == b.volumes:
        if a.volumes > 1 and are_older(a, b) and year(a, b) is not Finding.OTHER_YEAR:
            return Finding.SAME_OLDER_SET
        return Finding.SAME_VOLUMES if a.volumes else None
    one, other = (p.volumes or len(p.pages[:1]) for p in (a, b))
    if not one or not other or one == other:
        return None
    if OPEN_SET in (one, other):
        if not a.pages and not b.pages:
            return None
        if len(a.volume_numbers) < 2 and len(b.volume_numbers) < 2:
            return Finding.OPEN_SET
    return Finding.OTHER_VOLUMES


def volume(a: Profile, b: Profile) -> Finding | None:
    differ = a.volume_numbers and b.volume_numbers and set(a.volume_numbers).isdisjoint(b.volume_numbers)
    return Finding.OTHER_VOLUME if differ and a.volumes < 2 and b.volumes < 2 else None


def _pages(a: Profile, b: Profile) -> Finding:
    fewer, more = sorted((a.pages[0], b.pages[0]))
    if fewer == more:
        if is_one_setting(a, b):
            return Finding.SAME_SETTING
        return Finding.SAME_PAGES if fewer > _FEW else Finding.SAME_VOLUMES
    # Catalogers differ on plates, and on unnumbered pages at the end.
    slack = 0 if fewer < 8 else 1 if fewer < 30 else max(2, fewer // 50)
    if a.years[:1] == b.years[:1] and a.is_personal and b.is_personal:
        is_estimate = a.pages_are_estimated or b.pages_are_estimated
        slack = max(slack + 1, more // 5) if is_estimate else slack + (fewer >= 30 and are_older(a, b))
    if more - fewer <= slack or (fewer in a.pages and fewer in b.pages):
        return Finding.CLOSE_PAGES
    # A vendor counts every page that is bound in, and a cataloger only the numbered ones.
    unnumbered = min(_UNNUMBERED, max(fewer // 10, min(fewer // 4, _GATHERING)))
    if more - fewer <= unnumbered and a.years[:1] == b.years[:1] and share_a_number(a, b):
        return Finding.CLOSE_PAGES
    is_typo = fewer // 100 == more // 100 > 0 and OSA.distance(str(fewer), str(more)) == 1
    is_transposed = sorted(str(fewer)) == sorted(str(more)) and a.years[:1] == b.years[:1]
    is_miscopied = is_typo and (is_transposed or _are_older_books(a, b))
    return Finding.MISCOPIED_PAGES if is_miscopied else Finding.OTHER_PAGES


def is_one_setting(a: Profile, b: Profile) -> bool:
    """Whether they seem printed from one typesetting: older books of one length, but not yearly reports."""
    if not a.pages[:1] == b.pages[:1] >= (BOOK_LENGTH,):
        return False
    share_a_year = not set(a.years).isdisjoint(b.years)
    return _are_older_books(a, b) or (are_older(a, b) and share_a_year and a.title == b.title)


def place(a: Profile, b: Profile) -> Finding | None:
    shared = share_a_name(a.place, b.place)
    if shared is None:
        return None
    if shared:
        return Finding.SAME_PLACE
    # Sheets were often sold to a publisher abroad. That is one difference, which the publisher has counted.
    return None if a.years[:1] == b.years[:1] and is_one_setting(a, b) else Finding.OTHER_PLACE


def _are_older_books(a: Profile, b: Profile) -> bool:
    return (a.is_personal or b.is_personal) and are_older(a, b) and year(a, b) is not Finding.OTHER_YEAR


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
    if not extra or (extra <= _BINDINGS and share_a_number(a, b)):
        return None
    stating, silent = (a, b) if only_a else (b, a)
    if _is_order_record_for(silent, stating):
        return None
    if extra & VERSIONS:
        return Finding.OTHER_VERSION
    if only_a and only_b:
        return Finding.UNSTATED_ISSUE if (numbers_a & numbers_b) - {"1"} else Finding.REWORDED_EDITION
    if (one & other) - {"1"}:
        return None
    if all(word.isalpha() and word not in _LATER_EDITIONS for word in extra):
        return Finding.UNSTATED_ISSUE
    if silent.edition == "1" and "1" not in one & other:
        return Finding.REWORDED_EDITION
    is_printing = are_older(a, b) and year(a, b) is not Finding.NEXT_YEAR
    return Finding.UNSTATED_PRINTING if is_printing else Finding.UNSTATED_EDITION


def _is_order_record_for(brief: Profile, full: Profile) -> bool:
    """An order record omits the edition statement, but its number says which edition was ordered."""
    is_brief = not (brief.edition or brief.pages or brief.responsibility)
    is_dated_alike = not brief.years or brief.years[0] in full.years
    return is_brief and bool(full.pages) and is_dated_alike and share_a_number(brief, full)


def _stems(profile: Profile) -> set[str]:
    stated = words(f"{profile.title} {profile.subtitle} {profile.responsibility}")
    return {*stated, *(word[:3] for word in stated if word.isalpha())}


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
    if not disagree(*sorted((a.series_number, b.series_number))):
        return None
    is_set = a.series == a.title or b.series == b.title
    return Finding.OTHER_SERIES_VOLUME if is_set else Finding.OTHER_SERIES_NUMBER


def document_number(a: Profile, b: Profile) -> Finding | None:
    if not a.document_number or not b.document_number:
        return None
    if a.document_number.replace(" ", "") == b.document_number.replace(" ", ""):
        return Finding.SAME_DOCUMENT_NUMBER
    # Sheets 133 and 134 may bear their set's record and OCLC number. Other differences may be corrections.
    are_siblings = a.document_number.rpartition(" ")[0] == b.document_number.rpartition(" ")[0]
    are_siblings |= OPEN_SET in (a.volumes, b.volumes)
    return Finding.SIBLING_DOCUMENT_NUMBER if are_siblings else Finding.OTHER_DOCUMENT_NUMBER


def scale(a: Profile, b: Profile) -> Finding | None:
    return None if _one_begins_other(a.scale, b.scale) else Finding.OTHER_SCALE


def publisher_number(a: Profile, b: Profile) -> Finding | None:
    """Two recordings of a work on one label often differ only in the publisher's number."""
    if not a.publisher_numbers or not b.publisher_numbers:
        return None
    same = any(one in other or other in one for one in a.publisher_numbers for other in b.publisher_numbers)
    return Finding.SAME_PUBLISHER_NUMBER if same else Finding.OTHER_PUBLISHER_NUMBER
