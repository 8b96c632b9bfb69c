"""The methods. `guarantee/method.py` is their interface, and `registry.py` their list."""
