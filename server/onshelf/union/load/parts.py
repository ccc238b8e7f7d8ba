"""Finds who holds a shared system's parts, such as articles, whose records only link to their hosts (773).

A part belongs to the libraries that hold its hosts. The table `parts` keeps each part's links, and the owners
that its entry was last derived with.
"""

from __future__ import annotations

import re
from collections import defaultdict

from onshelf.holdings.reader import HoldingsReader
from onshelf.holdings.rules import is_bare
from onshelf.marc import identifiers
from onshelf.settings.member import System
from onshelf.union.load.derive import Derivation
from onshelf.union.load.link_holdings import ids_by, ids_by_alias
from onshelf.union.load.parse import NUMBERED, SEPARATOR
from onshelf.union.store import tables
from onshelf.union.store.database import Database
from onshelf.union.store.rows import unpack_holdings

_ORGANIZATION = re.compile(r"\A\([^)]*\)\s*")
_HOSTS = "SELECT family, holdings FROM entries WHERE member = ? AND family IN ? AND retired = 0"


def save_links(db: Database, system: str, derivation: Derivation) -> None:
    condition = "WHERE family IN ? AND member = ?"
    owners: dict[str, str] = dict(
        db.run(f"SELECT family, owners FROM parts {condition}", derivation.families, system)
    )
    if owners:
        db.run(f"DELETE FROM parts {condition}", list(owners), system)
    db.insert(
        "parts", [(family, system, hosts, owners.get(family, "")) for family, hosts in derivation.parts]
    )


def update_owners(db: Database, system: System) -> list[str]:
    """Look up every part's hosts, and return the parts whose owners have changed."""
    parts = db.run("SELECT family, hosts, owners FROM parts WHERE member = ?", system.code)
    families = _families(db, system, {link for _, hosts, _ in parts for link in hosts.split(SEPARATOR)})
    owners: dict[str, set[str]] = defaultdict(set)
    for batch in tables.batches({family for found in families.values() for family in found}):
        for family, packed in db.run(_HOSTS, system.code, batch):
            owners[family].update(held.owner_code for held in unpack_holdings(packed) if not is_bare(held))
    changed = []
    for family, hosts, before in parts:
        found = {code for link in hosts.split(SEPARATOR) for host in families[link] for code in owners[host]}
        if (now := SEPARATOR.join(sorted(found))) != before:
            changed.append((now, family, system.code))
    db.run_for_each("UPDATE parts SET owners = ? WHERE family = ? AND member = ?", changed)
    return [family for _, family, _ in changed]


def _families(db: Database, system: System, links: set[str]) -> dict[str, set[str]]:
    """A link gives a 001 or a system number, perhaps after an organization's code, or else a 035."""
    plain_id = HoldingsReader(system).dialect.plain_id
    names = {link: _ORGANIZATION.sub("", link) for link in links}
    numbers = {link: NUMBERED + plain_id(name) for link, name in names.items()}
    by_name = ids_by(db, system.code, "name", set(names.values()))
    by_number = ids_by(db, system.code, "id", set(numbers.values()))
    found = {link: by_name.get(names[link], set()) | by_number.get(numbers[link], set()) for link in links}
    foreign = {link: _normal(link) for link in links if link != names[link]}
    by_alias = ids_by_alias(db, system.code, set(foreign.values()), _normal)
    return found | {link: found[link] | by_alias.get(alias, set()) for link, alias in foreign.items()}


def _normal(number: str) -> str:
    return (number.startswith("(OCoLC)") and identifiers.oclc(number)) or number
