"""The benchmark against other compilers; `benchmarks/compare.py` runs it."""
