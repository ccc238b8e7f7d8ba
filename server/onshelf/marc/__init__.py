"""MARC records and their serialisations."""
