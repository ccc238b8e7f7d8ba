"""Scores whether two records describe one edition."""

from __future__ import annotations

from collections.abc import Callable
from functools import lru_cache

from msgspec import Struct

from onshelf.match import aspects, names, titles
from onshelf.match.findings import (
    ENOUGH,
    LIMIT,
    LIMIT_WITH_OTHER_NUMBERS,
    LIMIT_WITH_SAME_OCLC,
    SERIOUS,
    VETO,
    Finding,
)
from onshelf.match.numbers import standard_number_findings
from onshelf.match.profile import Profile
from onshelf.match.scripts import in_one_script
from onshelf.match.words import words

Check = Callable[[Profile, Profile], Finding | None]

# The cheapest and most decisive checks come first, so that most pairs are refused early.
_MONOGRAPH: tuple[Check, ...] = (
    aspects.document_number,
    aspects.year,
    aspects.extent,
    aspects.scale,
    aspects.publisher_number,
    titles.part,
    aspects.volume,
    aspects.series,
    aspects.edition,
    titles.title,
    names.author,
    names.publisher,
    aspects.place,
    aspects.language,
    aspects.musical_key,
    aspects.qualifier,
    names.responsibility,
)
_SERIAL = tuple(
    check for check in _MONOGRAPH if check not in (aspects.extent, aspects.volume, aspects.series)
)
# A serial's record is revised over time: publishers, dates and bodies all change under one number.
_NUMBERED_SERIAL: tuple[Check, ...] = (titles.serial_part, titles.serial_title, aspects.edition)


class Verdict(Struct, frozen=True, gc=False):
    """Records that are not the `same` may merely say too little. `different` means that they conflict."""

    same: bool
    different: bool
    points: int
    findings: tuple[Finding, ...]
    shares_number: bool = False
    other_numbers: bool = False  # they have standard numbers of one kind, and none in common


def compare(a: Profile, b: Profile, *, thorough: bool = False) -> Verdict:
    """Compare two records; their order does not matter. Unless `thorough`, stop once they cannot match."""
    verdict = _score(a, b, thorough)
    if not verdict.same and verdict.shares_number and (respelt := in_one_script(a, b)):
        one, other, finding = respelt
        if (second := _score(one, other, thorough, finding)).same:
            return second
    return verdict


def _score(a: Profile, b: Profile, thorough: bool, *known: Finding) -> Verdict:
    findings = standard_number_findings(a, b)
    shares_number = False
    for finding in findings:
        shares_number |= finding.points > 0
    other_numbers = bool(findings) and not shares_number
    limit = LIMIT
    if other_numbers:
        limit = LIMIT_WITH_OTHER_NUMBERS
    elif Finding.SAME_OCLC in findings:
        limit = LIMIT_WITH_SAME_OCLC

    findings += known
    against = VETO if Finding.OTHER_FORM in findings else 0
    checks = (_NUMBERED_SERIAL if shares_number else _SERIAL) if a.is_serial and b.is_serial else _MONOGRAPH
    for check in (aspects.form, *checks):
        if found := check(a, b):
            findings.append(found)
            if found.points < 0:
                against += found.points
                if against <= limit and not thorough:
                    return Verdict(False, True, against, tuple(findings), shares_number, other_numbers)

    if (
        not against
        and not other_numbers
        and _outline(a) == _outline(b)
        and _says_enough(a)
        and _says_enough(b)
    ):
        findings.append(Finding.SAME_DESCRIPTION)
    points = sum([finding.points for finding in findings])
    same = points >= ENOUGH and against > limit
    return Verdict(
        same,
        not same and against <= max(SERIOUS, limit),
        points,
        tuple(findings),
        shares_number,
        other_numbers,
    )


@lru_cache(maxsize=1024)
def matches_its_copies(profile: Profile) -> bool:
    """Return whether two copies of this record merge. They do not if it has almost no data."""
    if profile.title and (profile.oclc or profile.isbn or profile.issn or profile.lccn):
        return True
    return bool(profile.keys) and compare(profile, profile).same


def _outline(p: Profile) -> tuple[object, ...]:
    title = words(f"{p.title} {p.subtitle} {p.part}")
    return title, p.part, p.author, p.years[:1], names.name_words(p.publisher), p.pages[:1], p.volumes


def _says_enough(p: Profile) -> bool:
    """Whether two records with just this description can be trusted to be copies of one record."""
    facts = (
        len(words(f"{p.title} {p.subtitle} {p.part}")) > 2,
        p.author or p.responsibility,
        p.years,
        names.name_words(p.publisher) or (p.author and names.name_words(p.place)),
        p.pages or p.volumes > 1,
        p.series_number or p.document_number or p.qualifier,
    )
    return bool(p.title) and sum(map(bool, facts)) >= 2
