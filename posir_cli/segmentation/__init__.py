"""Exact least-squares segmentation: two engines behind `find_cuts`."""

from posir_cli.segmentation.search import CutRule, find_cuts

__all__ = ["CutRule", "find_cuts"]
