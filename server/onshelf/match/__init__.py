"""Decides which records describe one edition."""
