"""Compiled scans. They load numba, so they are imported where they are used."""
