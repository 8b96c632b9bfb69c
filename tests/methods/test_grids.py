"""Masks under every method, and the local method on smooth fields."""

import numpy as np
import pytest

import posir_cli
from benchmarks.fields import blurred
from tests.helpers import svg_text

DISC = np.hypot(*np.indices((40, 40)) - 19.5) < 14


def codes(result):
    return [notice.code for notice in result.warnings]


def noise(seed=0, fwhm=(0, 0), shape=DISC.shape):
    return blurred(np.random.default_rng(seed), "normal", shape, fwhm)


@pytest.mark.parametrize("method", ["table", "exact", "local"])
def test_only_the_cells_inside_count(method):
    values = noise()
    values[:14, 14:26] += 3
    options = {"grid": True, "mu0": 0, "method": method, "min_length": 4}
    result = posir_cli.scan(np.where(DISC, values, 1e9), mask=DISC, **options)
    assert result == posir_cli.scan(values * DISC, mask="zero", **options)
    assert result == posir_cli.scan(np.where(DISC, values, np.nan), **options)
    (found,) = result.segments
    assert (found.start, found.end, result.n) == ((6, 14), (14, 26), DISC.sum())
    own = values[:14, 14:26][DISC[:14, 14:26]]
    assert (found.n, found.mean) == (own.size, pytest.approx(own.mean()))
    assert result.sigma == pytest.approx(1, abs=0.15)


def test_regions_that_the_mask_cuts():
    regions = [((0, 0), (4, 4)), ((0, 0), (8, 40)), ((0, 0), (40, 40))]
    result = posir_cli.ci(noise(), grid=True, mask=DISC, regions=regions, min_length=4)
    assert [one.reason for one in result.segments] == ["no_data", "too_short", None]


def test_a_flat_background_is_refused_and_scattered_zeros_are_not(posir, tmp_path):
    np.save(tmp_path / "g.npy", noise() * DISC)
    posir.refuses(1, "add --mask zero", "test", "--grid", "g.npy")
    assert posir.results("test", "--grid", "g.npy", "--as-is")[0]["n"] == DISC.size
    posir("scan", "--grid", "g.npy", "--mask", "zero", "--mu0", 0, "--plot", "p.svg")
    assert "outside the mask" in svg_text("p.svg")
    np.save(tmp_path / "g.npy", np.where(DISC, noise(), 255))
    posir.refuses(1, "--na 255", "test", "--grid", "g.npy")
    assert posir.results("test", "--grid", "g.npy", "--na", 255)[0]["n"] == DISC.sum()
    for mean in (0.05, 0.5, 3):
        counts = np.random.default_rng(0).poisson(mean, (40, 40))
        assert "missing_code" not in codes(posir_cli.test(counts, grid=True))


def test_signal_does_not_pass_for_smoothness():
    values = noise(fwhm=(2, 4), shape=(100, 100))
    values[20:45, 30:60] += 3
    result = posir_cli.scan(7 + 1e-9 * values, grid=True, mu0=7)
    assert result.fwhm == pytest.approx((2, 4), rel=0.15)  # 800 independent cells: ± 4%.
    assert result.sigma == pytest.approx(1e-9, rel=0.15)
    (found,) = result.segments
    assert np.abs(np.subtract([found.start, found.end], [(20, 30), (45, 60)])).max() <= 1


def test_two_peaks_get_a_box_each():
    values = noise(fwhm=(3, 3))
    values[15:22, 8:16] += 9
    values[15:22, 19:27] += 9
    result = posir_cli.scan(values, grid=True, mu0=0, sigma=1, fwhm=3)
    assert result.global_test.region.n > 100  # The strongest box bridges them.
    assert sorted((s.start[1], s.end[1]) for s in result.segments) == [(8, 16), (19, 27)]


def test_a_smooth_volume_gets_a_warning():
    volume = noise(0, (1.5,) * 3, (20, 20, 20))
    assert "dependent_noise" in codes(
        posir_cli.test(volume, grid=True, mu0=0, delta=0.75, method="table")
    )


def test_a_hot_pixel_widens_only_the_boxes_that_hold_it():
    values = noise()
    values[20:32, 20:32] += 2
    values[5, 5] = 1000
    (found,) = posir_cli.scan(values, grid=True, mu0=0).segments
    assert (found.start, found.end) == ((20, 20), (32, 32))
    values[5, 5] = -3.4e38
    with pytest.raises(posir_cli.DataError, match=r"cell \(5, 5\)"):
        posir_cli.scan(values, grid=True, mu0=0)
