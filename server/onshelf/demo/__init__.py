"""A small invented consortium, run by the real code."""
