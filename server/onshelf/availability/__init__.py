"""Asks circulation systems about the items on one page of titles, and joins the answers to the holdings.

The entry point is `service.Availability.update`. A page passes through the modules in this order:

    service                decides which systems to ask, and about which keys
    source                 one system's cache, batches, shared look-ups and circuit breaker
    system, http_system    the base classes of adapters, which `onshelf.plugin` makes public
    owners                 divides a shared system's live items among its members
    pairing, join          match live items to the items that MARC lists, and add the others to holdings
    item_status            decides between an item's live status and its recorded one

`age` reports a status file that has gone stale. A *key* is what a system is asked about: a record id, a
barcode or an item id. A *live item* is one piece as the system describes it, and a *snapshot* is the
system's answer for one key, with its time.
"""
