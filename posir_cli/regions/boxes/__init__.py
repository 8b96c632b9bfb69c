"""Boxes: the rectangles of an image, and their like in a volume."""
