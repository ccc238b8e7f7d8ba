"""The Z39.50 front end. The entry point is `Z3950Protocol`, one for each connection.

`protocol` reads requests from the connection and passes them to `association`, which has a method for
each service. Those use `agreement` (Init), `result_sets`, `retrieval` and `syntaxes` (records), `scan`,
`sorting` and `notices`. The APDUs and their codec are in `onshelf.z3950`.

An *association* is the standard's word for one client's session. The *agreement* is what Init negotiated.
A *notice* is a line that tells the client about a failed member or an inexact count.
"""

from onshelf.frontends.z3950.protocol import Z3950Protocol

__all__ = ["Z3950Protocol"]
