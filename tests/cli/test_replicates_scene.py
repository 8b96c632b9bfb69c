"""posir example --scene replicates, with its sample sheet."""

from pathlib import Path

import numpy as np
import pandas as pd

import posir_cli

SCENE = ("example", "--scene", "replicates")


def test_the_scene_holds_the_difference_that_its_truth_states(posir):
    curves = posir.frame(*SCENE, "--design", "sheet.csv", "--truth", "truth.csv")
    fit = posir_cli.fit(curves.drop(columns="time"), design=pd.read_csv("sheet.csv"))
    truth = pd.read_csv("truth.csv")
    assert np.sign(truth["true_mean"]).tolist() == [0, 1, 0]
    for start, end, mean in truth.itertuples(index=False):
        region = fit.interval(start, end)
        assert region.lower < mean < region.upper
    (find,) = fit.scan().segments
    assert truth["start"][1] < (find.start + find.end) / 2 < truth["end"][1]


def test_a_note_names_the_flag_of_the_sheet(posir):
    assert "--design FILE" in posir.run(*SCENE).stderr
    assert not posir.run(*SCENE, "--design", "sheet.tsv").stderr


def test_a_sheet_is_refused_for_another_scene_or_over_the_data(posir):
    posir.refuses(2, "Only --scene replicates", "example", "--design", "sheet.csv")
    posir.refuses(2, "already an input or output", *SCENE, "--design", "a.csv", "-o", "a.csv")
    assert not list(Path().iterdir())
