"""The OAI-PMH 2.0 front end: each database's merged titles, for harvesters. The entry point is `respond`.

`request` reads and checks the arguments, `verbs` answers each of the six verbs, and `response` writes the
XML around an answer. `selection` is what a list request asks for, and its form as a resumption token.
`scope` says which members are covered, for `onshelf export` too.

Each database is a *repository*, each loaded member is a *set*, and each title is a *record*. A title's
*datestamp* is the time at which a load last changed it.
"""

from onshelf.frontends.oai.verbs import refuse, respond

__all__ = ["refuse", "respond"]
