"""Which members a harvest or an export covers. Only loaded records can be listed."""

from collections.abc import Callable, Iterable

from msgspec import Struct

from onshelf.settings.root import Settings
from onshelf.union.load.feed import loaded_systems


class Scope(Struct, frozen=True):
    members: tuple[str, ...]  # those with a system that is loaded, or is to be
    description: str  # sentences that name the members that are covered, and those that are not


def scope(settings: Settings, members: Iterable[str], is_loaded: Callable[[str], bool]) -> Scope:
    """`is_loaded` says whether a system's first load has been made."""
    stored = loaded_systems(settings)
    covered, remote, waiting = [], [], []
    for member in members:
        systems = [system.code for system in settings.systems_of(member)]
        if any(code in stored for code in systems):
            covered.append(member)
        if any(code not in stored for code in systems):
            remote.append(member)
        if any(code in stored and not is_loaded(code) for code in systems):
            waiting.append(member)
    sentences = (
        ("This covers the loaded records of {}, without live status.", covered),
        ("It leaves out the catalogs that are searched remotely: {}.", remote),
        ("These have not been loaded yet: {}.", waiting),
    )
    said = [] if covered else ["No member of this database is loaded."]
    said += [sentence.format(", ".join(codes)) for sentence, codes in sentences if codes]
    return Scope(tuple(covered), " ".join(said))
