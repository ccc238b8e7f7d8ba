"""Live item status, joined to the holdings of one page."""
