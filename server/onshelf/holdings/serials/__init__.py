"""Serial holdings: showing which parts of a title a holding has, and answering whether it has one part.

The entry points are `statements.statements` (853-868 for display), `coverage.answered` (who has this issue;
it opens with the theory of operation), `title_changes.belongs_under` (whether a related title has it),
`runs.runs` (the combined run, on a `scale`) and `rewrite` (compress and expand).

Coded fields go through `captions`, `parts`, `schedule`, `prediction`, `continuity`, and `display` or `coded`.
Text goes through `notations`, `tokens`, `clauses`, and `textual` with `run_parser`, `chronology`, `levels`,
`draft` and `dating`; `notes` and `walls` read the words around it. Both ways end in `spans`, which `extent`
and `pieces` gather and `containment` compares.
`vocabulary`, `numbering`, `intervals` and `cache` serve them all.

A *part* is a volume or an issue, a *run* is an unbroken sequence of parts, and a `Span` is a run as numbers.
A *piece* is a physical item, and its *label* names its parts. *Basic* units are not supplements or indexes.
"""
