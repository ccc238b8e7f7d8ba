"""How Onshelf calls other systems: deadlines, pools, rates and caches."""
