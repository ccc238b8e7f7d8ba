"""The onshelf command."""
