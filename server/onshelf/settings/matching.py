"""[matching]: merges that an operator forces or forbids. A record is MEMBER:ID or SYSTEM:ID."""

from __future__ import annotations

from collections.abc import Mapping

from onshelf.settings.section import Section

Name = tuple[str, str]  # a system's code, and its id for a record


class MatchingSettings(Section, frozen=True, kw_only=True):
    force: tuple[tuple[str, ...], ...] = ()  # each list becomes one title
    forbid: tuple[tuple[str, ...], ...] = ()  # no two of a list share a title

    def __post_init__(self) -> None:
        forced = self.forced()
        for apart in self.forbidden():
            for together in forced:
                if len(both := sorted(apart & together)) > 1:
                    first, second = map(":".join, both[:2])
                    raise ValueError(f"force joins {first} and {second}, which forbid keeps apart; drop one")

    def by_system(self, system_of: Mapping[str, str]) -> MatchingSettings:
        """Return the same lists with each member's code replaced by that of its system."""

        def renamed(listed: tuple[str, ...]) -> tuple[str, ...]:
            names = (text.partition(":") for text in listed)
            return tuple(f"{system_of.get(code, code)}:{record_id}" for code, _, record_id in names)

        return MatchingSettings(
            force=tuple(map(renamed, self.force)), forbid=tuple(map(renamed, self.forbid))
        )

    def forced(self) -> list[frozenset[Name]]:
        """Return the sets of records that must share a title. Lists with a record in common become one."""
        joined: dict[Name, frozenset[Name]] = {}
        for listed in self.force:
            names = _names("force", listed)
            together = names.union(*(joined.get(name, ()) for name in names))
            joined.update(dict.fromkeys(together, together))
        return sorted(set(joined.values()), key=min)

    def forbidden(self) -> list[frozenset[Name]]:
        return [_names("forbid", listed) for listed in self.forbid]


def _names(key: str, listed: tuple[str, ...]) -> frozenset[Name]:
    names = set()
    for text in listed:
        member, _, record_id = text.partition(":")
        if not member or not record_id:
            raise ValueError(f'{key} names "{text}"; write MEMBER:ID, such as "north:b1234"')
        names.add((member, record_id))
    if len(names) < 2:
        raise ValueError(f'each list in {key} needs two records or more, such as [["north:b1", "south:77"]]')
    return frozenset(names)
