"""How time and memory grow with the work. Each module is run by itself, as `python -m benchmarks.growth.NAME`."""
