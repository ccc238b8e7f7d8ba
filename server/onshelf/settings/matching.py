"""[matching]: an operator's last word on merges. A record is named as MEMBER:ID."""

from onshelf.settings.section import Section


class MatchingSettings(Section, frozen=True, kw_only=True):
    force: tuple[tuple[str, ...], ...] = ()
    forbid: tuple[tuple[str, ...], ...] = ()
