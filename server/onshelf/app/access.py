"""Who may connect, who they are, and which members they may see."""

from __future__ import annotations

import hmac
import secrets
from collections import Counter
from collections.abc import Iterable
from ipaddress import IPv6Address, ip_address, ip_network

from msgspec import Struct

from onshelf import errors
from onshelf.app.passwords import verify_password
from onshelf.errors import Refusal
from onshelf.net.deadline import Reactor
from onshelf.net.single_flight import SharedCalls
from onshelf.net.threads import ThreadPool
from onshelf.settings.root import Settings

_MOST_SIGN_INS = 8  # from one address at a time


class Caller(Struct, frozen=True):
    address: str
    account: str = ""
    password_hash: str = ""  # as it was at sign-in, so that a changed password ends an open session's rights


class Networks:
    def __init__(self, networks: Iterable[str]) -> None:
        self._networks = [ip_network(network, strict=False) for network in networks]

    def __bool__(self) -> bool:
        return bool(self._networks)

    def __contains__(self, address: str) -> bool:
        parsed = ip_address(address)
        if isinstance(parsed, IPv6Address):
            parsed = parsed.ipv4_mapped or parsed
        return any(parsed in network for network in self._networks)


class Access:
    def __init__(self, settings: Settings, reactor: Reactor) -> None:
        self._accounts = settings.accounts
        self._allowed = Networks(settings.server.allow)
        self.proxies = Networks(settings.server.proxies)
        self._databases = settings.databases
        self._by_folded_name = settings.database_names
        anonymous = settings.server.anonymous
        self._open = self._members_of(
            (() if self._accounts else ("all",)) if anonymous is None else anonymous
        )
        self._granted = {
            name: self._members_of(account.databases) | self._open for name, account in self._accounts.items()
        }
        # HTTP sends the password with every request, and a hash is slow on purpose.
        self._key = secrets.token_bytes(32)
        self._verified: set[tuple[str, bytes]] = set()
        self._verifying: SharedCalls[bool] = SharedCalls()
        # Not in the reactor's pool, where a client that guesses and hangs up would hold up name look-ups.
        self._hasher = ThreadPool(reactor, 1)
        self._waiting: Counter[str] = Counter()

    def admits(self, address: str) -> bool:
        return not self._allowed or address in self._allowed

    async def sign_in(self, address: str, user: str, password: str) -> Caller:
        # Clients often send a name by habit, and a server without accounts has no use for it.
        if not user or not self._accounts:
            if not self._open:
                raise Refusal(errors.NOT_SIGNED_IN)
            return Caller(address)
        account = self._accounts.get(user)
        proof = user, hmac.digest(self._key, password.encode(errors="replace"), "sha256")
        if proof not in self._verified:
            # An unknown name takes as long as a wrong password.
            hashed = (account or next(iter(self._accounts.values()))).password_hash
            if (
                await self._verifying.share(proof, lambda: self._verify(address, password, hashed))
                and account
            ):
                self._verified.add(proof)
        if account is None or proof not in self._verified:
            raise Refusal(errors.NOT_SIGNED_IN)
        return Caller(address, user, account.password_hash)

    def visible(self, caller: Caller) -> frozenset[str]:
        """The members that this caller may see."""
        account = self._accounts.get(caller.account)
        if account and account.password_hash == caller.password_hash:
            return self._granted[caller.account]
        return self._open

    def databases(self, caller: Caller) -> list[str]:
        visible = self.visible(caller)
        return [name for name, members in self._databases.items() if visible.issuperset(members)]

    def database(self, name: str) -> str:
        """A database's name as configured, however a client spells its case."""
        if (known := self._by_folded_name.get(name.lower())) is None:
            raise Refusal(errors.UNKNOWN_DATABASE, name)
        return known

    def members(self, caller: Caller, databases: Iterable[str]) -> tuple[str, ...]:
        members: tuple[str, ...] = ()
        for name in databases:
            more = self._databases[self.database(name)]
            self.permit(caller, more, name)
            members = tuple(dict.fromkeys(members + more)) if members else more
        return members

    def permit(self, caller: Caller, members: Iterable[str], what: str = "") -> None:
        if not self.visible(caller).issuperset(members):
            signing_in_may_help = self._accounts and not caller.account
            raise Refusal(errors.NOT_SIGNED_IN if signing_in_may_help else errors.ACCESS_DENIED, what)

    def _members_of(self, databases: Iterable[str]) -> frozenset[str]:
        return frozenset(code for name in databases for code in self._databases[name])

    async def _verify(self, address: str, password: str, hashed: str) -> bool:
        if self._waiting[address] >= _MOST_SIGN_INS:
            raise Refusal(errors.TOO_BUSY, f"at most {_MOST_SIGN_INS} passwords are checked at a time")
        self._waiting[address] += 1
        try:
            return await self._hasher.run(lambda: verify_password(password, hashed))
        finally:
            self._waiting[address] -= 1
            if not self._waiting[address]:
                del self._waiting[address]
