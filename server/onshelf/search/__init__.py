"""The search service that every front end calls."""
