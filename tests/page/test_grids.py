"""The page of an image, a volume and a stack, against `fit.interval` and scipy's clusters."""

import io
import shlex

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


def drag(page, start, end, index=0):
    page.tab.mouse.move(*spot(page, index, *start))
    page.tab.mouse.down()
    page.tab.mouse.move(*spot(page, index, *end), steps=2)
    page.tab.mouse.up()
    return page.shown()


def type_box(page, start, end):
    page.tab.fill("#box", ", ".join(f"{a}-{b}" for a, b in zip(start, end, strict=True)))
    page.tab.press("#box", "Enter")
    return page.shown()


def patchy(shape):
    """Smooth noise with heavy tails, which is louder on one side, and has a spike."""
    values = ndimage.gaussian_filter(np.random.default_rng(3).standard_t(4, shape), 0.7)
    values[..., shape[-1] // 2 :] *= 3
    values[(4,) * len(shape)] += 15
    return values


@pytest.mark.parametrize(
    ("shape", "is_masked", "flags"),
    [
        ((48, 64), False, {}),
        ((48, 64), False, {"method": "table"}),
        ((20, 24), True, {"method": "table", "min_length": 3}),
        ((10, 12, 14), True, {"min_length": 3}),
    ],
)
def test_any_box_has_the_commands_interval(open_page, shape, is_masked, flags):
    values, rng = patchy(shape), np.random.default_rng(4)
    if is_masked:
        values[:3, :6] = values[rng.random(shape) < 0.1] = np.nan
    np.save("map.npy", values)
    words = [word for name, own in flags.items() for word in (f"--{name.replace('_', '-')}", own)]
    page = open_page("scan", "--grid", "map.npy", "--mu0", 0, *words)
    fitted = posir_cli.fit(values, grid=True, **flags)
    sides = [
        [np.sort(rng.choice(n + 1, 2, replace=False)).tolist() for n in shape] for _ in range(80)
    ]
    script = """(all) => all.map((box) => (chooseBox(box), {...byId("interval").dataset}))"""
    reasons = set()
    for box, shown in zip(sides, page.tab.evaluate(script, sides), strict=True):
        true = fitted.interval(*zip(*box, strict=True))
        reasons.add(true.reason)
        if true.n:
            assert shown.pop("reason", None) == true.reason, box
        if true.reason is None:
            holds({name: float(text) for name, text in shown.items()}, true)
    assert reasons >= {None, "too_short"}


def test_boxes_are_dragged_typed_and_saved_with_no_flag(open_page, posir):
    image = np.random.default_rng(0).normal(size=(40, 60))
    image[5:15, 30:50] += 3
    np.save("my map.npy", image)
    words = "--grid", "my map.npy", "--mu0", 0
    page, fitted = open_page("scan", *words, "-o", "found.tsv"), posir_cli.fit(image, grid=True)
    assert page.tab.locator("#tools").is_hidden()
    page.tab.click("#report tbody tr")
    holds(page.shown(), fitted.scan(mu0=0).segments[0])
    page.tab.evaluate("scrollTo(0, 0)")
    dragged = drag(page, (20.5 / 60, 18.5 / 40), (4.5 / 60, 2.5 / 40))
    holds(dragged, fitted.interval((2, 4), (19, 21)))
    page.tab.mouse.click(*spot(page, 0, 0.8, 0.3))  # A stray click.
    assert page.shown() == dragged
    page.tab.click("#keep")
    assert type_box(page, (0, 0), (41, 9)) == {}
    assert "within 0-40, 0-60" in page.text("#interval")
    holds(typed := type_box(page, (5, 30), (15, 50)), fitted.interval((5, 30), (15, 50)))

    page.save()
    command = shlex.split(page.text("#saved pre"))
    assert command == ["posir", "ci", *map(str, words), "--regions", "regions.tsv"]
    again = posir.frame(*command[1:])
    assert again.lower.tolist() == pytest.approx([dragged["lower"], typed["lower"]])


def test_a_box_of_a_global_test_is_saved_with_its_k(open_page, posir):
    np.save("map.npy", np.random.default_rng(0).normal(size=(40, 60)))
    page = open_page("test", "--grid", "map.npy")
    shown = type_box(page, (5, 30), (25, 50))
    page.save()
    again = posir.frame(*shlex.split(page.text("#saved pre"))[1:])
    assert again.lower[0] == pytest.approx(shown["lower"])


def test_a_box_in_a_volume_is_dragged_on_two_slices(open_page):
    volume = np.random.default_rng(0).normal(size=(12, 12, 12))
    volume[5, 5, 5] = 6
    np.save("map.npy", volume)
    page = open_page("scan", "--grid", "map.npy", "--mu0", 0, "--min-length", 3)
    drag(page, (2.5 / 12, 3.5 / 12), (8.5 / 12, 9.5 / 12), index=2)
    assert page.tab.input_value("#box") == "4-7, 3-10, 2-9"
    drag(page, (2.5 / 12, 1.5 / 12), (8.5 / 12, 7.5 / 12), index=1)
    assert page.tab.input_value("#box") == "1-8, 3-10, 2-9"


def test_regions_outlast_a_visit_to_other_maps(open_page):
    whole = np.random.default_rng(0).normal(size=(12, 14))
    holed = np.where(np.arange(14) < 4, np.nan, whole)
    for name, values in {"a": whole, "b": holed, "c": whole[:9]}.items():
        np.save(f"{name}.npy", values)
    page = open_page("scan", "--grid", "a.npy", "b.npy", "c.npy", "--shape", "any", "--mu0", 0)
    type_box(page, (0, 0), (5, 3))
    page.tab.click("#keep")
    before, kept = type_box(page, (2, 2), (8, 8)), page.text("#kept")
    sizes = []
    for index in 1, 2, 0:
        page.tab.select_option("#sample", index=index)
        page.settle()
        sizes.append(page.shown().get("n"))
        assert ("another shape" in page.text("#kept")) == (index == 2)
    assert sizes == [24, None, 36]
    assert (page.shown(), page.text("#kept")) == (before, kept)


def test_peaks_the_caption_the_keys_and_regions_within_regions(open_page):
    image = np.random.default_rng(0).normal(size=(12, 14))
    image[2:6, 2:6] = 30_250
    image[8, 8:11] = 293.46, -400, 200
    np.save("map.npy", image)
    flags = "--shape", "any", "--mu0", 0, "--sigma", 1
    page = open_page("scan", "--grid", "map.npy", *flags)
    page.tab.mouse.click(*spot(page, 0, 4.5 / 14, 5.5 / 12))
    assert "peak at (2, 2)" in page.text("#interval")  # The first of those that tie.
    assert "(5, 4): 30,250." in page.text("#caption")
    for key in ["ArrowDown"] * 3 + ["ArrowRight"] * 4:
        page.tab.keyboard.press(key)
    assert "(8, 8): 293.46." in page.text("#caption")
    type_box(page, (8, 8), (9, 11))
    assert "peak at (8, 8)" in page.text("#interval")  # The mean is positive.

    outer = type_box(page, (1, 1), (8, 8))
    for tool in "draw", "cluster":
        page.tab.check(f"[value={tool}]")
        page.tab.mouse.click(*spot(page, 0, 12.5 / 14, 0.5 / 12))
        assert page.shown() == outer
    page.tab.click("#keep")
    type_box(page, (3, 3), (5, 5))
    files = page.tab.evaluate(
        """async () => {
            const blobs = [];
            URL.createObjectURL = (blob) => (blobs.push(blob), "");
            HTMLAnchorElement.prototype.click = () => {};
            byId("save").click();
            return Promise.all(blobs.map(async (b) => [...new Uint8Array(await b.arrayBuffer())]));
        }"""
    )
    first, second = (np.load(io.BytesIO(bytes(one))) for one in files)
    assert ((first == 1).sum(), (second == 2).sum()) == (49, 4)
    assert "--regions labels-2.npy" in page.text("#saved")


def test_a_cluster_in_uneven_noise_has_the_interval_of_the_command(open_page):
    image = np.random.default_rng(0).normal(size=(20, 30))
    image[:, 20:] *= 3
    image[5, 24] = 4
    np.save("map.npy", image)
    page = open_page("scan", "--grid", "map.npy", "--shape", "any", "--mu0", 0)
    fitted = posir_cli.fit(image, grid=True, shape="any")
    assert fitted.guarantee.errors.scales.max() > 1.3
    page.tab.mouse.click(*spot(page, 0, 24.5 / 30, 5.5 / 20))
    set_threshold(page, 0.5)
    holds(page.shown(), fitted.interval(cluster(image >= 0.5, (5, 24))))
