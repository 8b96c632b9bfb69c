"""The page of an image, a volume and a stack, against `fit.interval` and scipy's clusters."""

import nibabel
import numpy as np
import pytest
from scipy import ndimage

import posir_cli


def holds(shown, true):
    assert shown["n"] == true.n
    assert [shown[n] for n in ("mean", "lower", "upper")] == pytest.approx(
        [true.mean, true.lower, true.upper], rel=1e-9
    )


def spot(page, index, x, y):
    """Return the pixel at these shares of a slice's width and height."""
    box = page.tab.locator("canvas").nth(index).bounding_box()
    return box["x"] + x * box["width"], box["y"] + y * box["height"]


def set_threshold(page, value):
    page.tab.press("#threshold", "Control+a")
    page.tab.keyboard.type(str(value))


def cluster(passes, cell):
    labels, _ = ndimage.label(passes)
    return labels == labels[cell]


def test_clusters_and_drawings_in_an_image_are_saved_as_labels(open_page, posir):
    image = np.random.default_rng(0).normal(size=(20, 30))
    image[3:9, 18:27] += 4
    image[12, 5] = np.nan
    np.save("map.npy", image)
    words = "--grid", "map.npy", "--shape", "any", "--mu0", 0
    page, fitted = open_page("scan", *words), posir_cli.fit(image, grid=True, shape="any")
    page.tab.mouse.click(*spot(page, 0, 22.5 / 30, 5.5 / 20))
    for threshold in 0.5, 2:  # The cluster follows it.
        set_threshold(page, threshold)
        holds(page.shown(), fitted.interval(blob := cluster(image >= threshold, (5, 22))))
    page.tab.click("#keep")

    page.tab.check("[value=draw]")
    for at, (x, y) in enumerate([(2, 10), (9, 10), (9, 16), (2, 16)]):
        page.tab.mouse.move(*spot(page, 0, x / 30, y / 20))
        if not at:
            page.tab.mouse.down()
    page.tab.mouse.up()
    holds(shown := page.shown(), fitted.interval((10, 2), (16, 9)))
    assert page.shown("#kept li")["verdict"] == "significant"
    assert np.array_equal(np.load(page.save()) == 1, blob)
    assert posir.frame("ci", *words, "--regions", "labels.npy").lower[1] == pytest.approx(
        shown["lower"]
    )


def test_a_stack_of_volumes_is_three_slices_in_mm(open_page, posir):
    stack = np.random.default_rng(0).normal(size=(8, 9, 7, 10))
    stack[1:4, 2:6, 3:6] -= 5
    stack[0, 0, :] = 0
    affine = np.array([[-2, 0, 0, 8], [0, 3, 0, -12], [0, 0, 4, 0], [0, 0, 0, 1]])
    nibabel.save(nibabel.Nifti1Image(stack, affine), "maps.nii")
    words = "--grid", "maps.nii", "--replicates", "--mask", "zero", "--mu0", 0
    page = open_page("scan", *words)
    fitted = posir_cli.fit(stack, grid=True, replicates=True, mask="zero", mu0=0)
    page.tab.click("#report tbody tr")
    holds(page.shown(), fitted.interval(fitted.scan().labels == 1))

    page.tab.locator("figure input").nth(2).fill("4")
    set_threshold(page, 2)
    page.tab.mouse.click(*spot(page, 2, 5.5 / 8, 5.5 / 9))  # x rises to the right, and y upward.
    assert page.tab.locator("figcaption").all_text_contents() == [
        "x = 4 mm",
        "y = -3 mm",
        "z = 16 mm",
    ]
    holds(
        shown := page.shown(), fitted.interval(blob := cluster(stack.mean(axis=3) <= -2, (2, 3, 4)))
    )
    saved = nibabel.load(page.save())
    assert np.array_equal(saved.get_fdata(), blob)
    assert np.array_equal(saved.affine, affine)
    assert posir.frame("ci", *words, "--regions", "labels.nii").upper[0] == pytest.approx(
        shown["upper"]
    )
