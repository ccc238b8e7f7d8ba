"""Weighs whether two records describe one edition."""

from __future__ import annotations

from collections.abc import Callable

from msgspec import Struct

from onshelf.match import aspects, names, titles
from onshelf.match.findings import ENOUGH, SERIOUS, VETO, Finding
from onshelf.match.profile import Profile
from onshelf.match.words import words

Check = Callable[[Profile, Profile], Finding | None]

# The cheapest and most telling come first, so that most pairs are refused early.
_MONOGRAPH: tuple[Check, ...] = (
    aspects.year,
    aspects.extent,
    aspects.document_number,
    aspects.scale,
    titles.part,
    aspects.series,
    aspects.edition,
    titles.title,
    names.author,
    names.publisher,
    names.place,
    aspects.language,
    aspects.qualifier,
    names.responsibility,
)
_SERIAL = tuple(check for check in _MONOGRAPH if check not in (aspects.extent, aspects.series))
# A serial's record is revised as it lives: publishers, dates and bodies all change under one number.
_NUMBERED_SERIAL: tuple[Check, ...] = (titles.part, titles.serial_title)
_HOPELESS = -18  # without a number in common, no agreement makes up for this much against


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
    hopeless = VETO if shares_number else _HOPELESS
    against = VETO if mismatch else 0
    for check in checks:
        if finding := check(a, b):
            findings.append(finding)
            if finding.points < 0:
                against += finding.points
                if against <= hopeless and not thorough:
                    return Verdict(False, True, against, tuple(findings))
    if (
        not other_numbers
        and not against
        and _outline(a) == _outline(b)
        and _says_enough(a)
        and _says_enough(b)
    ):
        findings.append(Finding.SAME_DESCRIPTION)
    findings += numbers
    points = sum(finding.points for finding in findings)
    same = points >= ENOUGH and against > hopeless
    return Verdict(
        same, not same and against <= SERIOUS, points, tuple(findings), shares_number, other_numbers
    )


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
    if Finding.OTHER_OCLC in findings and not (
        set(a.oclc).isdisjoint(b.former_oclc) and set(b.oclc).isdisjoint(a.former_oclc)
    ):
        findings[0] = Finding.FORMER_OCLC
    return findings


def _outline(p: Profile) -> tuple[object, ...]:
    title = words(f"{p.title} {p.subtitle}")
    return title, p.part, p.author, p.years[:1], names.name_words(p.publisher), p.pages[:1], p.volumes


def _says_enough(profile: Profile) -> bool:
    """Whether two records with just this description can be trusted to be copies of one record."""
    facts = (
        titles.is_distinctive(profile),
        profile.author or profile.responsibility,
        profile.years,
        names.name_words(f"{profile.publisher} {profile.place}"),
        profile.pages or profile.volumes > 1,
        profile.series_number or profile.document_number or profile.qualifier,
    )
    return bool(profile.title) and sum(map(bool, facts)) >= 2
