"""Straight lines against steps, on runs of segments. These loops also run uncompiled."""

import numpy as np

from posir_cli.arrays import Floats, Ints


def lines_against_steps(
    values: Floats, bounds: Ints, weights: Floats, groups: Ints, breaks: int
) -> tuple[Floats, Floats]:
    """Fit one least-squares line to each run of so many `breaks` within a group.

    The segments of `values` lie between successive `bounds`. `weights` holds the weight of each
    segment's points, and `groups` its group. There are two results for each run: the weighted sum
    of squares that the line explains less that which the steps do, and the mean square of the
    run's jumps times its mean weight.
    """
    count = bounds.size - 1
    # Of each segment: its weight, its mean time and value, and its own sums Σw·t·y and Σw·t²,
    # with the time t counted from its centre.
    masses, centres, means = np.empty(count), np.empty(count), np.empty(count)
    products, squares = np.empty(count), np.empty(count)
    for i in range(count):
        size, total, product = float(bounds[i + 1] - bounds[i]), 0.0, 0.0
        time = (1 - size) / 2
        for value in values[bounds[i] : bounds[i + 1]]:
            total += value
            product += time * value
            time += 1
        masses[i], means[i] = weights[i] * size, total / size
        centres[i] = (bounds[i] + bounds[i + 1] - 1) / 2
        products[i], squares[i] = weights[i] * product, masses[i] * (size**2 - 1) / 12

    gains, jumps, runs = np.empty(count), np.empty(count), 0
    for first in range(count - breaks):
        last = first + breaks
        if groups[first] != groups[last]:
            continue
        mass = time_sum = value_sum = 0.0
        for i in range(first, last + 1):
            mass += masses[i]
            time_sum += masses[i] * centres[i]
            value_sum += masses[i] * means[i]
        product = square = by_steps = jump_squares = 0.0
        for i in range(first, last + 1):
            time, level = centres[i] - time_sum / mass, means[i] - value_sum / mass
            product += products[i] + masses[i] * time * level
            square += squares[i] + masses[i] * time**2
            by_steps += masses[i] * level**2
        for i in range(first, last):
            jump_squares += (means[i + 1] - means[i]) ** 2
        gains[runs] = product**2 / square - by_steps
        jumps[runs] = jump_squares / breaks * mass / (bounds[last + 1] - bounds[first])
        runs += 1
    return gains[:runs], jumps[:runs]
