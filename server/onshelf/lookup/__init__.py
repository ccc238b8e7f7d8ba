"""Who holds each of a list of standard numbers."""
