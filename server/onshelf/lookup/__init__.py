"""The work behind `onshelf lookup`: who holds each of a list of standard numbers.

The entry point is `cli.lookup`, which calls these modules in order. `lines` splits a text file
into cells. `columns` finds the headings and the columns to read, and `numbers` reads the ISBNs, ISSNs and
OCLC numbers in a cell. `searching` searches for each row, and `answers` writes the result as a CSV row.

A *list* is the user's file. A row may also name a *part*: a volume, an issue or a year.
"""
