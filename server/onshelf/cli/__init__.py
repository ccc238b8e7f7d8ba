"""The `onshelf` command.

The entry point is `main`, which imports a command's module only when that command runs. Each command has a
module of its name: `demo`, `init`, `check`, `load`, `serve`, `search`, `lookup`, `holdings`, `match`,
`report`, `export`, `reindex`, `copy_store` and `password`.

They share `options`, `printing` for the terminal, `csv_output` for spreadsheets,
`progress` for a load's progress bar, and `searching`, which runs the search service
for the length of one command.
"""
