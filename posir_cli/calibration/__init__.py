"""Null distributions that no table holds, by simulation or by the bootstrap."""
