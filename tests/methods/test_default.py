"""Which method and which K each combination of options gives."""

import math

import numpy as np
import pandas as pd
import pytest

import posir_cli
from tests.helpers import ROOT, lines, steps

N = 200
LINE = steps([0, 2, 0, 0], N // 4)
IMAGE = steps([0], 20 * 20).reshape(20, 20)
TABLE = ROOT / "tests" / "stored" / "table-1.json"
BY_LENGTH = None

# The options, the method, the δ of the paper's K, and the shortest region with an interval.
OF_LINES = [
    ({}, "local", BY_LENGTH, 5),
    ({"method": "local"}, "local", BY_LENGTH, 5),
    ({"min_length": 20}, "local", BY_LENGTH, 20),
    ({"delta": 0.1}, "local", 0.1, 20),
    ({"delta": 0.01}, "local", 0.01, 5),
    ({"method": "local", "delta": 0.1}, "local", 0.1, 20),
    ({"method": "local", "delta": 0.1, "multiscale": True}, "local", BY_LENGTH, 20),
    ({"method": "table"}, "table", 0.05, 10),
    ({"method": "table", "delta": 0.01}, "table", 0.01, 2),
    ({"sigma": 1}, "table", 0.05, 10),
    ({"sigma": "diff"}, "table", 0.05, 10),
    ({"sigma": "global", "min_length": 20}, "table", 0.1, 20),
    ({"multiscale": True}, "table", BY_LENGTH, 1),
    ({"multiscale": True, "delta": 0.1}, "table", BY_LENGTH, 20),
]
OF_TESTS = [
    ({}, "local", 0.05, 10),
    ({"delta": 0.1}, "local", 0.1, 20),
    ({"min_length": 20}, "local", BY_LENGTH, 20),
    ({"method": "local"}, "local", BY_LENGTH, 5),
    ({"sigma": 1}, "table", 0.05, 10),
]
CASES = [("ci", *case) for case in OF_LINES] + [("test", *case) for case in OF_TESTS]
CASES += [(command, *OF_LINES[row]) for command in ("scan", "changes") for row in (0, 3, 9)]


def words_of(options):
    pairs = ((f"--{name.replace('_', '-')}", value) for name, value in options.items())
    return [word for pair in pairs for word in pair if word is not True]


def assert_same_choice(printed, result):
    assert printed["method"] == result.method
    assert (printed["k"], printed["sigma"]) == pytest.approx((result.k, result.sigma))


@pytest.mark.parametrize(("command", "options", "method", "delta", "least"), CASES)
def test_the_method_and_k_of_a_line(command, options, method, delta, least, posir):
    options = options | ({"mu0": 0} if command == "scan" else {})
    result = getattr(posir_cli, command)(LINE, **options)
    assert (result.method, result.min_length) == (method, least)
    if delta is BY_LENGTH:
        assert result.k == pytest.approx(result.q + math.sqrt(2 * math.log(math.e * N / least)))
    else:
        assert result.q is None
        assert result.k == pytest.approx(posir_cli.quantile(delta=delta), rel=1e-12)
    assert_same_choice(*posir.results(command, *words_of(options), stdin=lines(LINE)), result)


def test_a_given_table_states_one_sigma(posir):
    (result,) = posir.results("ci", "--table", TABLE, "--delta", 0.1, stdin=lines(LINE[:100]))
    assert result["method"] == "table"
    assert result["k"] == pytest.approx(float(posir("quantile", "--table", TABLE, "--delta", 0.1)))


@pytest.mark.parametrize(
    ("command", "options", "method", "delta"),
    [
        ("scan", {}, "local", None),
        ("scan", {"delta": 0.25}, "local", 0.25),
        ("scan", {"sigma": 1, "fwhm": 2}, "local", None),
        ("scan", {"sigma": 1}, "table", 0.5),
        ("scan", {"method": "table", "delta": 0.25}, "table", 0.25),
        ("test", {}, "local", 0.5),
    ],
)
def test_the_method_and_k_of_an_image(command, options, method, delta, posir):
    options = {"grid": True, "mu0": 0} | options
    result = getattr(posir_cli, command)(IMAGE, **options)
    assert result.method == method
    assert (result.calibration == "bundled table") == (delta is not None)
    if delta is not None:
        assert result.k == pytest.approx(posir_cli.quantile(delta=delta, dim=2), rel=1e-12)
    np.save("image.npy", IMAGE)
    assert_same_choice(*posir.results(command, "image.npy", *words_of(options)), result)


def test_a_masked_image_has_its_own_k():
    mask = np.hypot(*np.indices(IMAGE.shape) - 9.5) < 9
    result = posir_cli.test(IMAGE, grid=True, mask=mask, delta=0.25)
    assert result.method == "local"
    assert result.calibration != "bundled table"


@pytest.mark.parametrize("delta", [None, 0.25])
@pytest.mark.parametrize("seed", range(3))
def test_t_is_the_largest_standardised_mean(seed, delta):
    n, mu0 = 60, 0.2
    values = steps([0, 1, 0], 20, seed) * np.linspace(1, 3, n)
    result = posir_cli.test(values, mu0=mu0, delta=delta)
    fitted, least = posir_cli.fit(values, delta=result.delta), math.ceil((delta or 1 / 6) * n)
    regions = (fitted.interval(a, b) for a in range(n) for b in range(a + least, n + 1))
    t = max(abs(values[s.start : s.end].mean() - mu0) / (s.sigma / s.n**0.5) for s in regions)
    assert result.global_test.statistic == pytest.approx(t, rel=1e-6)
    assert result.global_test.p_value == pytest.approx(posir_cli.pvalue(t, delta=result.delta))


@pytest.mark.parametrize("command", ["ci", "test"])
@pytest.mark.parametrize(
    ("options", "method"),
    [({}, "replicates"), ({"delta": 0.25}, "replicates"), ({"method": "local"}, "local")],
)
def test_replicates_keep_their_method(command, options, method, posir):
    curves = pd.DataFrame(steps([0], 40 * 8).reshape(40, 8)).add_prefix("s")
    options = {"replicates": True, "mu0": 0} | options
    result = getattr(posir_cli, command)(curves, **options)
    (printed,) = posir.results(command, *words_of(options), stdin=curves.to_csv(index=False))
    assert printed["method"] == result.method == method


@pytest.mark.parametrize("changed", ["values", "positions", "groups", "weights"])
def test_a_fit_does_not_follow_the_callers_arrays(changed):
    def arrays():
        return {
            "values": LINE.copy(),
            "positions": np.arange(N, dtype=float),
            "groups": np.repeat([1, 2], N // 2),
            "weights": np.linspace(1, 2, N),
        }

    def answers(fitted):
        return fitted.between(10, 70, group=1), fitted.ci().to_dict(), fitted.changes().to_dict()

    own = arrays()
    fitted = posir_cli.fit(**own)
    own[changed][:] = own[changed][::-1] * 3
    assert answers(fitted) == answers(posir_cli.fit(**arrays()))


@pytest.mark.parametrize(
    ("options", "sigma", "k"),
    [
        ({}, "each region's own", "by length"),
        ({"delta": 0.1}, "each region's own", "(the paper's, for δ = 0.1)"),
        ({"method": "table"}, "(diff)", "(the paper's, for δ = 0.05)"),
        ({"multiscale": True}, "(diff)", "by length"),
    ],
)
def test_one_line_of_the_heading_names_sigma_and_k(options, sigma, k, posir):
    report = posir("ci", *words_of(options), "-f", "table", stdin=lines(LINE))
    (line,) = (line for line in report.splitlines() if "σ = " in line or "K = " in line)
    of_sigma, of_k = line.split(", K = ")
    assert sigma in of_sigma
    assert of_k.rstrip().endswith(k)
