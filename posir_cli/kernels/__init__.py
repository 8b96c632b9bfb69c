"""Compiled functions on plain arrays. Their callers validate, centre and scale.

Importing a module of this package imports numba, so do it where the kernel is used. The exceptions
are `optional`, and the loops that also run uncompiled: `pruning` and `slopes`.
"""
