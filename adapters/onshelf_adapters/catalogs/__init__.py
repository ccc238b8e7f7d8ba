"""Catalog adapters: the ways to get a system's records. The server finds them by entry point.

Three are feeds, whose records are loaded into the union catalog. `marc` reads exported files, `kbart` reads
lists of online titles, and `oai` harvests by OAI-PMH, with `oai_reply` to read each page.

Two search a remote catalog at each request. `z3950` keeps its connections in `z3950_session`, and `sru` reads
its answers with `sru_reply`. Both take each vendor's defaults from `profiles`, and share `replies`.
"""
