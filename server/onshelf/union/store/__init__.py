"""The store: every loaded record, and the entries and titles derived from them.

The entry point is `tables.open_store`. It returns a `database.Database`, which `sqlite` and `postgres`
implement, after `migration` has brought an older format up to the present `schema`. `state` is what is known
of each system's loads, `counts` adds up its holdings, and `rows` packs entries. `titles` reads titles by
number, for searches and the index; `changes` reads them in order of change, for exports and harvesters.
`pool` holds a server's connections, `checking` tests a store, and `copying` moves one into PostgreSQL.

A change is one committed load. An entry or a title is live until a change retires it.
"""
