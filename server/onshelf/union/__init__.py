"""The local union catalog: the store, its index, and loading."""
