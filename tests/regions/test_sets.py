"""Minimum cuts against every subset of a tiny grid, and against SciPy's maximum flow."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import ndimage, sparse
from scipy.sparse.csgraph import maximum_flow

from posir_cli.regions.sets.lattice import Lattice

TINY = [(1, 1), (1, 7), (3, 4), (2, 6), (2, 2, 3), (3, 1, 4)]
CHARGES = st.sampled_from([0, 0.25, 1, 3])


@st.composite
def fields(draw):
    """A mask, with values and scales inside it. Rounded values on even scales make ties."""
    shape, rng = draw(st.sampled_from(TINY)), np.random.default_rng(draw(st.integers(0, 2**32)))
    inside = rng.random(shape) < draw(st.sampled_from([0.6, 0.85, 1]))
    inside.flat[rng.integers(inside.size)] = True
    values = rng.normal(draw(st.sampled_from([0, 1, -3])), 2, inside.sum())
    if draw(st.booleans()):
        return inside, values.round(), np.ones(values.size)
    return inside, values, rng.lognormal(0, 0.7, values.size)


def faces(inside, scales):
    """The two cells and the weight of each inner face, and each cell's weight of outer faces."""
    places = np.argwhere(inside)
    left, right = np.nonzero(np.triu(np.abs(places[:, None] - places).sum(axis=2) == 1))
    outer = 2 * inside.ndim - np.bincount(np.r_[left, right], minlength=len(places))
    return left, right, (scales[left] + scales[right]) / 2, outer * scales


def perimeters(sets, inside, scales):
    left, right, weights, outer = faces(inside, scales)
    return (sets[..., left] != sets[..., right]) @ weights + sets @ outer


def every_set(size):
    """A row per set. The first is empty."""
    return np.arange(2**size)[:, None] >> np.arange(size) & 1 > 0


@given(fields(), CHARGES, st.sampled_from([0, 0.1, 0.25, 0.5, 1]))
def test_the_best_set_is_the_least_of_the_best_subsets(field, charge, price):
    inside, values, scales = field
    sets = every_set(values.size)
    worth = sets @ (values - charge * scales) - price * perimeters(sets, inside, scales)
    labels = np.zeros(inside.shape, int)
    labels[inside] = Lattice(inside).best_set(values, scales, charge, price)
    assert np.array_equal(labels[inside] > 0, sets[worth > worth.max() - 1e-9].all(axis=0))
    assert np.array_equal(labels, ndimage.label(labels > 0)[0])


@given(fields(), CHARGES, st.sampled_from([0, 0.21, 0.77]))
def test_the_highest_price_is_that_of_all_subsets(field, charge, floor):
    inside, values, scales = field

    def prices(sets):
        return (abs(sets @ values) - charge * sets @ scales) / perimeters(sets, inside, scales)

    highest = prices(every_set(values.size)[1:]).max()
    price, cells = Lattice(inside).highest_price(values, scales, charge, floor)
    assert price == pytest.approx(max(highest, floor), abs=1e-9)
    if cells is None:
        assert price == floor
    else:
        assert prices(cells) == pytest.approx(price, abs=1e-9)


@given(fields())
def test_the_perimeter_counts_every_open_face(field):
    inside, values, scales = field
    lattice, cells = Lattice(inside), np.flatnonzero(values > 0)
    assert lattice.perimeter(cells, scales) == pytest.approx(perimeters(values > 0, inside, scales))
    assert lattice.perimeter(cells) == perimeters(values > 0, inside, np.ones(values.size))


def worth_by_scipy(gains, inside, scales, price):
    """The most that a set is worth, from a maximum flow in whole numbers."""
    left, right, weights, outer = faces(inside, scales)
    size, net = gains.size, gains - price * outer
    room = np.zeros((size + 2, size + 2), np.int32)
    room[left, right] = room[right, left] = price * weights
    room[size, :size], room[:size, size + 1] = np.maximum(net, 0), np.maximum(-net, 0)
    return room[size].sum() - maximum_flow(sparse.csr_array(room), size, size + 1).flow_value


@pytest.mark.parametrize("shape", [(30, 30), (10, 9, 10)])
@pytest.mark.parametrize("blur", [0, 1, 2.5])
@pytest.mark.parametrize("charge", [0, 100, 500])
def test_cuts_agree_with_scipy(shape, blur, charge):
    rng = np.random.default_rng(charge)
    inside, noise = rng.random(shape) < 0.97, ndimage.gaussian_filter(rng.normal(size=shape), blur)
    values = np.round(2000 * noise / noise.std())[inside]
    scales, lattice = 2.0 * rng.integers(1, 3, values.size), Lattice(inside)
    highest, _ = lattice.highest_price(values, scales, charge)
    for price in (highest // 10, highest // 2, np.ceil(highest) - 1, np.ceil(highest)):
        worths = []
        for signed in (values, -values):
            gains = signed - charge * scales
            chosen = lattice.best_set(signed, scales, charge, price) > 0
            worths.append(worth_by_scipy(gains, inside, scales, price))
            assert chosen @ gains - price * perimeters(chosen, inside, scales) == worths[-1]
        assert (max(worths) > 0) == (price < highest)


@pytest.mark.parametrize("shape", [(61, 50), (17, 14, 15), (1, 2500)])
@pytest.mark.parametrize("blur", [0, 1, 4])
def test_a_head_start_changes_no_price(shape, blur):
    """The plain cuts, which the tests above hold, are the reference."""
    rng = np.random.default_rng(blur)
    inside, noise = rng.random(shape) < 0.95, ndimage.gaussian_filter(rng.normal(size=shape), blur)
    scales = rng.lognormal(0, 0.3, inside.sum())
    values = (noise / noise.std())[inside] * scales
    quick, plain = Lattice(inside), Lattice(inside)
    plain.pyramid = None
    assert quick.pyramid is not None
    for charge in (0, 0.25, 1, 2):
        highest, _ = plain.highest_price(values, scales, charge)
        for floor in (0, 0.999 * highest, 1.001 * highest, 1.5 * highest):
            price, cells = quick.highest_price(values, scales, charge, floor)
            assert price == pytest.approx(max(highest, floor), rel=1e-8)
            assert (cells is None) == (floor >= highest)
