"""Bytes to queries and reports to bytes, one protocol each."""
