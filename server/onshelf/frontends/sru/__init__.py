"""SRU 1.1, 1.2 and 2.0, by GET, POST and SOAP."""

from onshelf.frontends.sru.operations import refuse, respond

__all__ = ["refuse", "respond"]
