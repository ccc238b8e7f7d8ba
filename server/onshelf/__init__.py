"""Onshelf, a Z39.50/SRU holdings aggregation server.

The public Python interface is `onshelf.plugin` and `onshelf.plugin_contract`. Every other module is internal
and may change. To read the code, begin with `model`, which has the types that all packages share, and then
follow a search from `search.service` or a load from `union.load`. docs/architecture.md lists the packages.
"""

__version__ = "0.1.0"
