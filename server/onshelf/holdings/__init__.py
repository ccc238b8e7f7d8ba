"""MARC 21 holdings: from a member's records to holdings and items."""
