"""The names that the expressions of this folder use, beside the public API."""

from operator import attrgetter as attrgetter
from pathlib import Path

import numpy as np
import pandas as pd

HERE = Path(__file__).parent

steps, gaps, design, pairs = (
    pd.read_csv(HERE / f"{name}.csv") for name in ("steps", "gaps", "design", "pairs")
)
curves = pd.read_csv(HERE / "curves.csv", index_col="time")
white, smooth, mask = (
    np.loadtxt(HERE / f"{name}.csv", delimiter=",") for name in ("white", "smooth", "mask")
)
labels, stack, stack_labels = (
    np.load(HERE / f"{name}.npy") for name in ("labels", "stack", "stack-labels")
)
