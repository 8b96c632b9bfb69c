"""The methods, a file each. `guarantee.py` is their interface, and `registry.py` their list."""
