"""The automatic segmentation: where a person would cut a line, given no rule."""
