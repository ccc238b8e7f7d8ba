"""One running server: its port, access control, logs and life cycle."""
