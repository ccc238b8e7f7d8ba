"""A small invented consortium, served by the real code.

The entry point is `running.run_demo`. It copies the records and configurations in the folder `consortium`,
starts a SIP2 server (`circulation`) and a second Onshelf that plays a remote catalog, and then serves.
"""
