"""How time and memory grow with the work. Run one as `python -m benchmarks.growth.NAME`."""
