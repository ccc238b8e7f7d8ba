"""Decides which records describe one edition, and which editions belong to one work.

`profile.profile` reduces a record to a `Profile`, `cluster.cluster` groups profiles, and `merge.merge` makes
a title of each group. Federated searches use `groups.Groups` instead of `cluster`, to add records one by one.

Reading a record: `transcription`, `areas`, `form`, `music`, `profile`. Comparing two: `findings`, `words`,
`numbers`, `titles`, `names`, `aspects`, `scripts`, `compare`. Grouping: `conflicts`, `overrides`, `cluster`,
`groups`, `explain`, `merge`. `works` and `work_titles` compute a work's id from one record alone.

A *key* is a string that two profiles must share to be compared. A *finding* is the result of comparing one
aspect, such as the date, and is worth points. A *verdict* adds up the findings for a pair.
"""
