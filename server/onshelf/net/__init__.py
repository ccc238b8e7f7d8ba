"""The tools for calling other systems: remote catalogs and circulation systems.

Start with `deadline`. Everything that waits takes a `Deadline`, and `gather` is the one way to run several
calls at once. A call to another system then passes, in this order, through:

    cache, shared_state, redis    answers and counters, in this process or shared among nodes
    breaker                       a circuit breaker, which skips a system that keeps failing
    single_flight                 makes identical calls that are under way at one time into one call
    rate_limit                    calls a second, and a daily budget
    pool                          a capped set of open connections
    http_client, http_proxy       HTTP, with `h11_patch`
    stream, tls, sending          the connections themselves

A failure of the other system is a `MemberFailure`. Time lost in our own queues is reported as `throttled`,
and is never held against that system. `threads` runs blocking work off the event loop, and `backlog`
tells when the loop is overloaded.
"""
