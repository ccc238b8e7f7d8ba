"""The search service, which every front end and command calls.

The entry point is `service.SearchService`. A search returns a `results.ResultSet`, which is read a page at a
time. `local` is the result set of the union catalog alone, and the package `remote` merges it with remote
catalogs. `works` groups a result set by work and `available` keeps its available titles, both with
`selection`. Each page then gets its hosts' pieces (`hosts`), live status and coverage. `time_budget` divides
a request's deadline among these steps.

A *follow-up search* (`follow_up`) is one that the server makes for itself. `related` makes them to follow
the `links` between titles, and `editions` to find a work's other editions. `lenders` ranks who can lend a
title, `scan` merges lists of headings, and `health` describes how each member has been doing.
"""
