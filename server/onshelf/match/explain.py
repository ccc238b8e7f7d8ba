"""Says in words why two records are, or are not, in one title."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence

from onshelf.match.compare import compare
from onshelf.match.conflicts import conflicting_pair
from onshelf.match.findings import ENOUGH, VETO, Finding
from onshelf.match.profile import Profile
from onshelf.match.transcription import OPEN_SET
from onshelf.settings.matching import Name

_LONGEST_VALUE = 160
_SHOWN: dict[str, Callable[[Profile], object]] = {
    "description": lambda p: "",
    "issuance": lambda p: "serial" if p.is_serial else "monograph",
    "title": lambda p: " : ".join(filter(None, (p.title, p.subtitle))),
    "author": lambda p: p.author or p.responsibility,
    "extent": lambda p: p.pages or ("v." if p.volumes == OPEN_SET else f"{p.volumes} v."),
    "series": lambda p: " ; ".join(filter(None, (p.series, p.series_number))),
}


class Explainer:
    """Explains the `groups` that clustering made of these profiles."""

    def __init__(
        self, profiles: Mapping[Name, Profile], groups: Sequence[Sequence[Name]], label: Callable[[Name], str]
    ) -> None:
        self._profiles = profiles
        self._groups = {name: group for group in groups for name in group}
        self._label = label

    def are_merged(self, one: Name, other: Name) -> bool:
        return self._groups[one] is self._groups[other]

    def lines(self, one: Name, other: Name) -> Iterator[str]:
        """Yield the outcome, then each finding with its points and the values behind it."""
        a, b = self._profiles[one], self._profiles[other]
        outcome = "merged" if self.are_merged(one, other) else "not merged"
        yield f"{self._label(one)} and {self._label(other)}: {outcome}, {self._reason(one, other)}"
        findings = compare(a, b, thorough=True).findings
        for finding in sorted(findings, key=lambda each: (each.points >= 0, -abs(each.points))):
            points = "veto" if finding.points == VETO else f"{finding.points:+d}"
            values = " | ".join(dict.fromkeys(_value(profile, finding) for profile in (a, b)))
            yield f"  {points:>4}  {finding.wording}" + (
                f": {values}" if finding is not Finding.SAME_DESCRIPTION else ""
            )

    def _reason(self, one: Name, other: Name) -> str:
        a, b = self._profiles[one], self._profiles[other]
        verdict = compare(a, b, thorough=True)
        score = f"{verdict.points} points of the {ENOUGH} needed"
        if self.are_merged(one, other):
            return (
                f"with {score}"
                if verdict.same and a.shares_key(b)
                else "through other records of their title"
            )
        if not verdict.same:
            if verdict.different or verdict.other_numbers:
                return "because of this: " + min(verdict.findings, key=lambda each: each.points).wording
            return f"because they say too little, with {score}"
        these, those = ({self._profiles[name]: name for name in self._groups[each]} for each in (one, other))
        if pair := conflicting_pair(list(these), list(those), verdict):
            first, second = self._label(these[pair[0]]), self._label(those[pair[1]])
            return f"because that would also join {first} and {second}, which differ"
        if not a.shares_key(b):
            return "because they share no standard number or descriptive key, and so were not compared"
        return "because one of them matches a different book as well, or too many records share their keys"


def _value(profile: Profile, finding: Finding) -> str:
    shown = _SHOWN.get(finding.aspect)
    value = shown(profile) if shown else getattr(profile, finding.aspect)
    text = ", ".join(map(str, value)) if isinstance(value, tuple) else str(value)
    return (text if len(text) <= _LONGEST_VALUE else text[:_LONGEST_VALUE] + "...") or "(none)"
