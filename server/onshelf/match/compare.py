"""Weighs whether two records describe one edition."""

from __future__ import annotations

from collections.abc import Callable

from msgspec import Struct

from onshelf.match import aspects
from onshelf.match.findings import ENOUGH, SERIOUS, VETO, Finding
from onshelf.match.profile import Profile
from onshelf.match.titles import compare_parts, compare_titles, is_distinctive

Check = Callable[[Profile, Profile], Finding | None]

# The cheapest and most telling come first, so that most pairs are refused early.
_MONOGRAPH: tuple[Check, ...] = (
    aspects.year,
    aspects.extent,
    aspects.document_number,
    aspects.scale,
    compare_parts,
    aspects.series,
    aspects.edition,
    compare_titles,
    aspects.author,
    aspects.publisher,
    aspects.place,
    aspects.language,
    aspects.qualifier,
    aspects.responsibility,
)
_SERIAL = tuple(check for check in _MONOGRAPH if check not in (aspects.extent, aspects.series))
# A serial's record is revised as it lives: publishers, dates and bodies all change under one number.
_NUMBERED_SERIAL: tuple[Check, ...] = (compare_parts, compare_titles)
_HOPELESS = -16  # without a number in common, no agreement makes up for this


class Verdict(Struct, frozen=True, gc=False):
    """Records that are not the `same` may merely say too little; `different` means that they conflict."""

    same: bool
    different: bool
    points: int
    findings: tuple[Finding, ...]
    shares_number: bool = False
    other_numbers: bool = False


def compare(a: Profile, b: Profile, *, thorough: bool = False) -> Verdict:
    """The same whichever comes first. Unless `thorough`, it stops at the first finding that settles it."""
    findings = []
    if mismatch := aspects.form(a, b):
        if not thorough:
            return Verdict(False, True, VETO, (mismatch,))
        findings.append(mismatch)
    numbers = _numbers(a, b)
    shares_number = any(finding.points > 0 for finding in numbers)
    other_numbers = bool(numbers) and not shares_number

    checks = (_NUMBERED_SERIAL if shares_number else _SERIAL) if a.is_serial and b.is_serial else _MONOGRAPH
    settled = VETO if shares_number else _HOPELESS
    worst = VETO if mismatch else 0
    for check in checks:
        if finding := check(a, b):
            findings.append(finding)
            worst = min(worst, finding.points)
            if worst <= settled and not thorough:
                return Verdict(False, True, VETO, (finding,))
    if not other_numbers and a.description == b.description and _says_enough(a):
        findings.append(Finding.SAME_DESCRIPTION)
    findings += numbers
    points = sum(finding.points for finding in findings)
    same = points >= ENOUGH and worst > settled
    return Verdict(same, not same and worst <= SERIOUS, points, tuple(findings), shares_number, other_numbers)


def _numbers(a: Profile, b: Profile) -> list[Finding]:
    findings = []
    for one, other, same, different in (
        (a.oclc, b.oclc, Finding.SAME_OCLC, Finding.OTHER_OCLC),
        (a.lccn, b.lccn, Finding.SAME_LCCN, Finding.OTHER_LCCN),
        (a.isbn, b.isbn, Finding.SAME_ISBN, Finding.OTHER_ISBN),
        (a.issn, b.issn, Finding.SAME_ISSN, Finding.OTHER_ISSN),
    ):
        if one and other:
            findings.append(different if set(one).isdisjoint(other) else same)
    return findings


def _says_enough(profile: Profile) -> bool:
    """Whether two records with just this description can be trusted to be copies of one record."""
    facts = (
        is_distinctive(profile),
        profile.author or profile.responsibility,
        profile.years,
        aspects.name_words(f"{profile.publisher} {profile.place}"),
        profile.pages or profile.volumes > 1,
        profile.series_number or profile.document_number or profile.qualifier,
    )
    return bool(profile.title) and sum(map(bool, facts)) >= 2
