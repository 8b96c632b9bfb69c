"""Read files, and what a Python caller holds, into signals, replicates, regions and grids.

Start at `signals.py`, `replicates/`, `benchmarks/`, `regions.py`, `grids.py` or `quantiles.py`.
Each opens its file through `source.py`. An image then goes to `images/`. Every table goes through
`registry.py`, and comes back as the `Table` of `table.py`, whatever its format.

    text/, typed/   find the header and the cells of a file
    cells/          what the cells mean: numbers, missing values, dates and labels
    columns/        which column has which role
"""
