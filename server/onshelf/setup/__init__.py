"""Setting a consortium up: what `onshelf init` detects, and what `onshelf check` tries."""
