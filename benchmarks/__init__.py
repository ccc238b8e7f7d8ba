"""Measurements. docs/performance.md and docs/matching.md give the results."""
