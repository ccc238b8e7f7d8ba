"""Compares two records in one aspect at a time. None means that there is nothing to go by."""

from __future__ import annotations

from functools import lru_cache

from onshelf.match.findings import Finding
from onshelf.match.profile import Profile
from onshelf.match.titles import is_same_word, unmatched, words
from onshelf.match.transcription import OPEN_SET

# Words that many publishers share, and the ways of saying that none is known.
_TRADE_WORDS = frozenset(
    "co company inc ltd limited corp corporation press pr pub publ publisher publishers publishing published "
    "publications print printed printer printers printing book books house son sons bros brothers "
    "verlag verl editions ed editorial gmbh ag university univ distributed distributor sale sold "
    "not identified unknown publication place sn sl np etc new".split()
)
_ROLE_WORDS = frozenset(
    "edited editor editors ed introduction introd notes illustrated illustrations illus translated tr "
    "prepared compiled preface foreword author authors others al new written".split()
)
_LATER_EDITIONS = frozenset({"rev", "enl", "new", "abr", "exp", "upd", "cor", "neu", "nou"})
_FEW = 4  # so few pages or pieces agree by chance


def form(a: Profile, b: Profile) -> Finding | None:
    if a.is_serial != b.is_serial:
        return Finding.OTHER_ISSUANCE
    if a.material != b.material:
        return Finding.OTHER_MATERIAL
    if a.carrier != b.carrier:
        return Finding.OTHER_CARRIER
    return Finding.OTHER_MEDIUM if a.medium and b.medium and a.medium != b.medium else None


def language(a: Profile, b: Profile) -> Finding | None:
    return Finding.OTHER_LANGUAGE if a.language and b.language and a.language != b.language else None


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
        one, other = a.pages[0], b.pages[0]
        if one == other:
            return Finding.SAME_PAGES if one > _FEW else Finding.SAME_VOLUMES
        # Catalogers differ on plates, and on unnumbered pages at the end.
        close = one in b.pages or other in a.pages or abs(one - other) <= min(2, one // 20, other // 20)
        return Finding.CLOSE_PAGES if close else Finding.OTHER_PAGES
    if a.volumes == b.volumes:
        return Finding.SAME_VOLUMES if a.volumes else None
    one, other = (p.volumes or len(p.pages[:1]) for p in (a, b))
    if not one or not other or one == other:
        return None
    if OPEN_SET in (one, other) and not (a.pages or b.pages):
        return None
    return Finding.OTHER_VOLUMES


def edition(a: Profile, b: Profile) -> Finding | None:
    if a.edition == b.edition:
        return Finding.SAME_EDITION if a.edition else None
    one, other = set(a.edition.split()), set(b.edition.split())
    numbers_a, numbers_b = ({word for word in each if not word.isalpha()} for each in (one, other))
    if numbers_a - numbers_b and numbers_b - numbers_a:
        return Finding.OTHER_EDITION
    # An older record may have the statement in its title field.
    only_a, only_b = one - other - _stems(b) - {"1"}, other - one - _stems(a) - {"1"}
    extra = only_a | only_b
    if not extra:
        return None
    if only_a and only_b:
        return Finding.REWORDED_EDITION
    if numbers_a and numbers_a == numbers_b != {"1"}:
        return None
    is_later = any(word in _LATER_EDITIONS or not word.isalpha() for word in extra)
    return Finding.UNSTATED_EDITION if is_later else Finding.UNSTATED_ISSUE


def _stems(profile: Profile) -> set[str]:
    stated = words(f"{profile.title} {profile.subtitle} {profile.responsibility}")
    return {word[:3] if word.isalpha() else word for word in stated}


def author(a: Profile, b: Profile) -> Finding | None:
    if a.author == b.author:
        return Finding.SAME_AUTHOR if a.author else None
    if a.is_personal and b.is_personal and a.author and b.author:
        if _is_same_person(a.author, b.author):
            return Finding.SAME_AUTHOR
        return None if _credits(a, b) or _credits(b, a) else Finding.OTHER_AUTHOR
    if a.author and b.author and not a.is_personal and not b.is_personal:
        return Finding.OTHER_BODY if all(unmatched(words(a.author), words(b.author))) else Finding.SAME_AUTHOR
    return Finding.SAME_AUTHOR if _credits(a, b) or _credits(b, a) else None


def _is_same_person(one: str, other: str) -> bool:
    (surname, *forenames), (other_surname, *other_forenames) = one.split(), other.split()
    if not is_same_word(surname, other_surname):
        return (
            sorted(one.split()) == sorted(other.split())
            or one.replace(" ", "")[:8] == other.replace(" ", "")[:8]
        )
    if not forenames or not other_forenames:
        return True
    return any(_abbreviates(name, other_name) for name in forenames for other_name in other_forenames)


def _abbreviates(one: str, other: str) -> bool:
    return one.startswith(other) or other.startswith(one) or is_same_word(one, other)


def _credits(record: Profile, other: Profile) -> bool:
    """Whether a record's statement of responsibility names the other's author."""
    return other.is_personal and other.author.partition(" ")[0] in record.responsibility.split()


def responsibility(a: Profile, b: Profile) -> Finding | None:
    """Another editor, translator or illustrator makes another edition."""
    if a.responsibility == b.responsibility or not a.responsibility or not b.responsibility:
        return None
    only_a, only_b = unmatched(words(a.responsibility), words(b.responsibility))
    for only, other in ((only_a, b), (only_b, a)):
        known = _ROLE_WORDS.union(words(f"{other.title} {other.subtitle} {a.author} {b.author}"))
        if sum(len(word) > 3 and word not in known for word in only) < 2:
            return None
    return Finding.OTHER_CONTRIBUTORS


def qualifier(a: Profile, b: Profile) -> Finding | None:
    differ = a.qualifier != b.qualifier and all(unmatched(words(a.qualifier), words(b.qualifier)))
    return Finding.OTHER_QUALIFIER if differ else None


@lru_cache(maxsize=4096)
def name_words(text: str) -> frozenset[str]:
    """The words that tell one publisher or place from another."""
    return frozenset(word for word in words(text) if len(word) > 1 and word not in _TRADE_WORDS)


def _share_a_name(one: str, other: str) -> bool | None:
    these, those = name_words(one), name_words(other)
    if not these or not those:
        return None
    if not these.isdisjoint(those):
        return True
    return any(
        _abbreviates(this, that) for this in these for that in those if len(this) > 2 and len(that) > 2
    ) or (_has_initials(one, those) or _has_initials(other, these))


def _has_initials(name: str, acronyms: frozenset[str]) -> bool:
    initials = "".join(word[0] for word in words(name))
    return any(len(acronym) > 2 and acronym in initials for acronym in acronyms)


def publisher(a: Profile, b: Profile) -> Finding | None:
    shared = _share_a_name(a.publisher, b.publisher)
    if shared is None:
        return None
    return Finding.SAME_PUBLISHER if shared else Finding.OTHER_PUBLISHER


def place(a: Profile, b: Profile) -> Finding | None:
    shared = _share_a_name(a.place, b.place)
    if shared is None:
        return None
    return Finding.SAME_PLACE if shared else Finding.OTHER_PLACE


def series(a: Profile, b: Profile) -> Finding | None:
    if not a.series or not b.series:
        return None
    if _share_a_name(a.series, b.series) is False:
        return Finding.OTHER_SERIES
    if not a.series_number or not b.series_number:
        return None
    differ = all(unmatched(tuple(a.series_number.split()), tuple(b.series_number.split())))
    return Finding.OTHER_SERIES_NUMBER if differ else Finding.SAME_SERIES_NUMBER


def document_number(a: Profile, b: Profile) -> Finding | None:
    if not a.document_number or not b.document_number:
        return None
    same = a.document_number.replace(" ", "") == b.document_number.replace(" ", "")
    return Finding.SAME_DOCUMENT_NUMBER if same else Finding.OTHER_DOCUMENT_NUMBER


def scale(a: Profile, b: Profile) -> Finding | None:
    differ = not (a.scale.startswith(b.scale) or b.scale.startswith(a.scale))
    return Finding.OTHER_SCALE if differ else None
