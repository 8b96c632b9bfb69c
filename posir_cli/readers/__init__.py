"""Read files into signals, regions, grids and quantile tables.

Start at `signals.py`, `regions.py`, `breakpoints.py`, `grids.py` or `quantiles.py`. Each opens
its file through `source.py`. A table then goes through `tables.py` to `text/` or `typed/`, and an
image to `images/`.
"""
