"""Compares two records' standard numbers."""

from __future__ import annotations

from onshelf.match.findings import Finding
from onshelf.match.profile import Profile

Numbers = tuple[str, ...]


def standard_number_findings(a: Profile, b: Profile) -> list[Finding]:
    """Return one finding for each kind of number that both records have."""
    findings = []
    if a.oclc and b.oclc:
        findings.append(_oclc(a, b))
    if a.lccn and b.lccn:
        findings.append(Finding.SAME_LCCN if _meet(a.lccn, b.lccn) else Finding.OTHER_LCCN)
    if a.isbn and b.isbn:
        findings.append(Finding.SAME_ISBN if _meet(a.isbn, b.isbn) else Finding.OTHER_ISBN)
    if a.issn and b.issn:
        findings.append(Finding.SAME_ISSN if _meet(a.issn, b.issn) else Finding.OTHER_ISSN)
    if a.product_codes and b.product_codes:
        is_same = _meet(a.product_codes, b.product_codes)
        findings.append(Finding.SAME_PRODUCT_CODE if is_same else Finding.OTHER_PRODUCT_CODE)
    return findings


def share_a_number(a: Profile, b: Profile) -> bool:
    """Return whether the records have an ISBN, an OCLC number, a UPC or an EAN in common."""
    return not set(a.isbn + a.oclc + a.product_codes).isdisjoint(b.isbn + b.oclc + b.product_codes)


def _oclc(a: Profile, b: Profile) -> Finding:
    if _meet(a.oclc, b.oclc):
        return Finding.SAME_OCLC
    if _meet(a.oclc, b.other_forms) or _meet(b.oclc, a.other_forms):
        return Finding.OTHER_FORM
    if _meet(a.oclc, b.former_oclc) or _meet(b.oclc, a.former_oclc):
        return Finding.FORMER_OCLC
    return Finding.OTHER_OCLC


def _meet(these: Numbers, those: Numbers) -> bool:
    return these[0] in those if len(these) == 1 else not set(these).isdisjoint(those)
