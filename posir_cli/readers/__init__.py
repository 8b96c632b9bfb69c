"""Read files into signals, replicates, regions, grids and quantile tables.

Start at `signals.py`, `replicates/`, `regions.py`, `breakpoints.py`, `grids.py` or `quantiles.py`.
Each opens its file through `source.py`. An image then goes to `images/`. Every table goes through
`registry.py`, and comes back as the `Table` of `table.py`, whatever its format.

    text/, typed/   find the header and the cells of a file
    cells/          columns of labels or positions, and their kinds. Numbers are in `core/cells/`.
    columns/        which column has which role
"""
