"""Exact least-squares segmentation: two engines behind `find_breakpoints`."""

from posir_cli.segmentation.search import SegmentationRule, find_breakpoints

__all__ = ["SegmentationRule", "find_breakpoints"]
