"""One running server: its port, its HTTP handling, its worker processes and its life cycle.

The entry point is `process`, which runs the event loop and handles signals for a `server.Server`. `workers`
supervises several such processes on one socket, and `accepting` spreads connections over them.

A connection arrives at `port`, which unwraps the `proxy` header and TLS, and tells Z39.50 from HTTP by the
first byte. `http_server` parses HTTP, and `routes` hands each request to its front end. `buffers` limits the
memory that all connections hold together.

A *node* is one machine's server. To *drain* is to finish open requests and accept no more.
"""
