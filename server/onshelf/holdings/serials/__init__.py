"""Captions, enumeration and chronology: which parts of a title a holding has."""
