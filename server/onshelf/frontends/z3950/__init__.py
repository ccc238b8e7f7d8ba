"""The Z39.50 front end."""

from onshelf.frontends.z3950.protocol import Z3950Protocol

__all__ = ["Z3950Protocol"]
