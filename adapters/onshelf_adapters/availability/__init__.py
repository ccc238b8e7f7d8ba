"""How each circulation system tells an item's status."""
