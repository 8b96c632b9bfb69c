"""Nothing reads this. It goes once the readers of replicates no longer write to it."""

from types import SimpleNamespace


def current() -> SimpleNamespace:
    return SimpleNamespace()
