"""The families of regions, a folder each. `registry.py` lists them."""
