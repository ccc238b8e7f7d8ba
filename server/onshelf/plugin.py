"""Everything that a third-party availability adapter needs. Only this and `plugin_contract` are public.

Its tests can also use `onshelf.plugin_contract`. See docs/writing-an-adapter.md.
"""

from onshelf.availability.http_system import HttpSettings, HttpSystem, Token, read_json, read_xml
from onshelf.availability.system import CirculationSystem, Context, Found, KeyedBy, LiveItem, SystemSettings
from onshelf.errors import MemberFailure
from onshelf.model import State, Status
from onshelf.net.deadline import Deadline
from onshelf.net.http_client import Reply

__all__ = [
    "CirculationSystem",
    "Context",
    "Deadline",
    "Found",
    "HttpSettings",
    "HttpSystem",
    "KeyedBy",
    "LiveItem",
    "MemberFailure",
    "Reply",
    "State",
    "Status",
    "SystemSettings",
    "Token",
    "read_json",
    "read_xml",
]
