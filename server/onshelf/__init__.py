"""Onshelf, a Z39.50/SRU holdings aggregation server.

The public Python interface is `onshelf.plugin`. Every other module is internal and may change.
"""

__version__ = "0.1.0"
