"""Brute-force references and generated signals."""

import itertools
import math
import signal
import subprocess
import sys
import xml.etree.ElementTree as ET
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pandas as pd
from hypothesis import strategies as st

from posir_cli.readers.grids import read_grid_dataset
from posir_cli.readers.images.axes import Picks

ROOT = Path(__file__).parents[1]
NILE = ROOT / "data" / "nile.csv"
PROFILE = ROOT / "data" / "profile.csv"
COMMAND = [sys.executable, "-m", "posir_cli"]


def margin(rate, count):
    """Four standard errors of a share among `count` trials."""
    return 4 * math.sqrt(rate * (1 - rate) / count)


def steps(levels, size, seed=0):
    means = np.repeat(np.array(levels, float), size)
    return means + np.random.default_rng(seed).normal(size=means.size)


def daily(closed=False):
    """25 days of hours, up 30% after 10. Level and noise follow the day, which may be `closed`."""
    time = pd.date_range("2024-01-01", periods=600, freq="h", name="time")
    day = 1 - 0.7 * np.cos(2 * np.pi * np.arange(600) / 24)
    means = np.repeat([100, 130], [240, 360]) * day * ((time.hour > 4) | (not closed))
    noise = np.random.default_rng(0).normal(size=600) * 5 * (means > 0)
    return pd.Series((means + noise).round(2), time, name="load")


def codes(result):
    return {notice.code for notice in result.warnings}


def lines(values):
    return "".join(f"{value!r}\n" for value in np.asarray(values).tolist())


def all_boxes(shape, lengths):
    spans = [
        [slice(a, b) for a in range(side) for b in range(a + least, side + 1)]
        for side, least in zip(shape, lengths, strict=True)
    ]
    return itertools.product(*spans)


def brute_scan(values, lengths, taken=None):
    """The largest |sum| / √size over boxes that avoid the `taken` cells."""
    boxes = (b for b in all_boxes(values.shape, lengths) if taken is None or not taken[b].any())
    return max((abs(values[b].sum()) / math.sqrt(values[b].size) for b in boxes), default=0.0)


def squares(values, cuts):
    return sum(np.sum((part - part.mean()) ** 2) for part in np.split(values, cuts))


@st.composite
def signals(draw, least=10, most=60):
    """Noise, ties, flat stretches or a ramp, in eighths so that a large offset adds no rounding."""
    n, rng = draw(st.integers(least, most)), np.random.default_rng(draw(st.integers(0, 10**6)))
    kinds = {
        "noise": rng.normal(size=n) * 8,
        "ties": rng.integers(2, size=n),
        "flat": np.repeat(rng.integers(4, size=n), 7)[:n],
        "ramp": np.arange(n),
        "jump": rng.normal(size=n) + 30 * (np.arange(n) > n // 3),
    }
    return np.round(kinds[draw(st.sampled_from(sorted(kinds)))] * 8) / 8


UNITS = st.sampled_from([(0.0, 1.0), (1e9, 1.0), (0.0, 1e-12), (0.0, 1e12), (-1e9, 0.5)])


def svg_text(path):
    return [text for text in ET.parse(path).getroot().itertext() if text.strip()]


def assert_keeps_fields(new, old, name=""):
    """`new` has the fields of `old`, with their types, at every depth.

    Values, nulls and the lengths of lists are free. Only the warnings may dwindle to none, since an
    empty list would hide its fields.
    """
    if isinstance(old, list):
        assert isinstance(new, list), name
        assert new or not old or name == "warnings", name
        for pair in itertools.product(new, old):
            assert_keeps_fields(*pair, name)
    elif new is not None and old is not None:
        assert type(new) is type(old), name
        if isinstance(old, dict):
            assert old.keys() <= new.keys(), name
            for key in old:
                assert_keeps_fields(new[key], old[key], key)


@contextmanager
def started(*words):
    """A child process that Ctrl-C stops, and that is killed on leaving the block."""
    # A script's background job ignores SIGINT, and its children would too. A handler is not passed
    # on: the child gets the default.
    inherited = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        process = subprocess.Popen(words, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True)
    finally:
        signal.signal(signal.SIGINT, inherited)
    with process:
        try:
            yield process
        finally:
            process.kill()


def read_grid(path, overrides):
    return read_grid_dataset(path, overrides, Picks()).values
