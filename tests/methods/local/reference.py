"""`docs/local.md`, step by step, in plain loops. Only the two tables of quantiles are posir's."""

import math
from itertools import pairwise, product

import numpy as np
from scipy import optimize, stats

from posir_cli.methods.local.line.contrasts import contrast_null
from posir_cli.nulls.tabled import multiscale_null

CAPPED_MEAN = stats.chi2(1).expect(lambda square: square, ub=1) + stats.chi2(1).sf(1)


def penalty(length, n):
    return math.sqrt(2 * math.log(math.e * n / length))


def running_median(y, width):
    half = width // 2
    if len(y) < width:
        return np.array(y)
    centres = np.clip(range(len(y)), half, len(y) - half - 1)
    return np.array([np.median(y[c - half : c + half + 1]) for c in centres])


def least_squares_cut(y, weights, cost):
    """Optimal partitioning into segments of at least 3."""
    best = {0: (-cost, [])}
    for end in range(3, len(y) + 1):
        options = []
        for start in (start for start in best if end - start >= 3):
            part, w = y[start:end], weights[start:end]
            squares = w @ (part - w @ part / w.sum()) ** 2
            options.append((best[start][0] + squares + cost, [*best[start][1], start]))
        best[end] = min(options)
    return best.get(len(y), (0, []))[1][1:]


def pieces_of(y, edges):
    """Steps 1 and 2."""
    points = [t for t in range(len(y)) if t not in edges]  # Each has a difference leading to it.
    sizes = [abs(y[t] - y[t - 1]) for t in points]
    calm, usual = list(sizes), np.median([size for size in sizes if size])
    for i in range(1, len(sizes) - 2):
        beside = max(sizes[i - 1], sizes[i + 2], usual)
        if min(sizes[i], sizes[i + 1]) > 8 * beside:
            calm[i] = calm[i + 1] = beside
    cells = np.array([sum(calm[i : i + 4]) for i in range(0, len(sizes) - 3, 4)])
    logs = np.log(np.where(cells > 0, cells, cells[cells > 0].min() / 2))
    s = math.sqrt(max(0.21, np.mean((logs[2:] - logs[:-2]) ** 2) / 2))
    medians = running_median(logs, 5)
    offsets = np.where(abs(logs - medians) > 4.5 * s, 0, logs - medians)
    pulled = medians + np.clip(offsets, -2.5 * s, 2.5 * s)
    cuts = least_squares_cut(pulled, np.ones(len(cells)), 2 * math.log(len(cells)) * 1.2 * s**2)
    return [0, *(points[4 * cut] for cut in cuts), len(y)]


def local_variance(y, pieces, skipped):
    """Step 3. Return v at each point, and the same raised for its sampling error."""
    v, counts = np.zeros(len(y)), np.ones(len(y))
    for start, end in pairwise(pieces):
        sizes = np.array([abs(y[t] - y[t - 1]) for t in range(start, end) if t not in skipped])
        counts[start:end] = max(len(sizes), 1)
        if sizes.any():
            reach = max(6, len(sizes) ** 0.25)
            deviation = np.median(sizes[sizes > 0]) / 0.6745
            for _ in range(2):
                capped = np.minimum(sizes, reach * deviation)
                deviation = max(deviation, math.sqrt(np.mean(capped**2)))
            v[start:end] = np.mean(np.minimum(sizes, reach * deviation) ** 2) / 2
    v[v == 0] = v[v > 0].min()
    return v, v * (1 + 20 / counts)


def without_outliers(y, edges, v):
    """Step 4."""
    narrow = np.concatenate([running_median(y[a:b], 5) for a, b in pairwise(edges)])
    wide = np.concatenate([running_median(narrow[a:b], 7) for a, b in pairwise(edges)])
    is_end = [any(edge - 3 <= t < edge + 3 for edge in edges) for t in range(len(y))]
    medians, reach = np.where(is_end, narrow, wide), 3 * np.sqrt(v)
    moves = abs(np.diff(y))
    if np.mean(moves > 0) < 0.5:
        reach = np.maximum(reach, np.median(moves[moves > 0]))
    sides = np.pad(np.sign(y - medians) * (abs(y - medians) > reach), 1)
    copy = y.copy()
    for t in np.flatnonzero(sides[1:-1]):
        before, side, after = sides[t : t + 3]
        copy[t] = medians[t] + (0 if side in (before, after) else side * reach[t])
    return copy


def contrasts(copy, v, bounds, length):
    """Step 6. Return the contrasts at one length, and how many disjoint pairs they are worth."""
    stride, found, pairs = max(length // 4, 1), [], 0
    for first, last in pairwise(bounds):
        starts = range(first, last - 2 * length + 1, stride)
        pairs += len(starts) * stride / (2 * length) + bool(starts) / 2
        for start in starts:
            left, right = copy[start : start + 2 * length].reshape(2, length).sum(axis=1)
            found.append((right - left) / math.sqrt(v[start : start + 2 * length].sum()))
    return np.array(found), min(pairs, len(found))


def m_scale(values):
    def misfit(variance):
        return np.mean(np.minimum(values**2 / variance, 1)) - CAPPED_MEAN

    return optimize.brentq(misfit, 1e-9, 1e12, rtol=1e-13) if misfit(1e-9) > 0 else 0.0


def allan_curve(copy, v, bounds):
    """Steps 6 and 7. Return A at 1, 2, 4, …"""
    count = len(copy).bit_length()
    rows, targets = [], []
    for j, unit in enumerate(np.eye(count)):
        found, m = contrasts(copy, v, bounds, 2 ** (j + 1))
        if m > 12:
            found -= np.median(found) * (1 - (12 / m) ** 2)
        if m:
            rows.append(math.sqrt(m) * unit)
            moved = found[abs(found) > 1e-6]
            a = m_scale(moved) * moved.size / found.size if moved.size else 1
            targets.append(math.sqrt(m) * math.log(max(a - 1, 0) + 0.01))
    if not rows:
        return np.ones(count + 1)
    slopes = np.diff(np.eye(count), axis=0)
    rows += [math.sqrt(150) * slopes[0]]
    rows += [math.sqrt(150) * (after - 0.85 * before) for before, after in pairwise(slopes)]
    targets += [math.sqrt(150) * math.log(math.sqrt(2))] + [0] * (count - 2)
    x = np.linalg.lstsq(np.array(rows), np.array(targets), rcond=None)[0]
    return np.maximum.accumulate([1, *(1 + np.maximum(np.exp(x) - 0.01, 0))])


def at(curve, length):
    return math.exp(np.interp(math.log2(length), range(len(curve)), np.log(curve)))


def own_variance(part):
    """D."""
    return len(part) / (len(part) - 1) * np.sum(np.diff(part) ** 2) / 2


def strength(copy, raised, curve, first, split, last):
    """Step 8: the largest statistic of one step."""
    lengths = {3, 4, 5, 6, *(round(2 ** (j / 2)) for j in range(5, 40))}
    sides = []
    for room, direction in (split - first, -1), (last - split, 1):
        windows = {}
        for length in (length for length in lengths if min(room, 4) <= length <= room):
            part = slice(*sorted([split, split + direction * length]))
            variance = max(raised[part].sum(), own_variance(copy[part])) / length**2
            windows[length] = copy[part].mean(), variance
        sides.append(windows)
    statistics = []
    for (left, (before, one)), (right, (after, other)) in product(*(s.items() for s in sides)):
        if max(left, right) <= 4 * min(left, right):
            error = math.sqrt(at(curve, math.sqrt(left * right)) * (one + other))
            statistics.append(abs(after - before) / error - penalty(left + right, len(copy)))
    return max(statistics)


def eliminated(copy, raised, curve, edges, steps, q):
    """Step 8: the steps that stand."""
    while True:
        bounds, failing = sorted({*edges, *steps}), []
        for step in steps:
            place = bounds.index(step)
            own = strength(copy, raised, curve, bounds[place - 1], step, bounds[place + 1])
            failing.append(own if own <= q else math.inf)
        triples = zip([math.inf, *failing], failing, [*failing[1:], math.inf], strict=False)
        goes = [before > own <= after for before, own, after in triples]
        if not any(goes):
            return steps
        steps = [step for step, gone in zip(steps, goes, strict=True) if not gone]


def are_crowded_and_still(copy, v, raised, edges, candidates):
    n, bounds = len(copy), sorted({*edges, *candidates})
    passing = eliminated(copy, raised, [1], edges, candidates, contrast_null(n).k(0.05))
    squares = sum(np.sum((copy[a:b] - copy[a:b].mean()) ** 2 / v[a:b]) for a, b in pairwise(bounds))
    return len(passing) >= max(6, n / 20) and squares / (n - len(bounds) + 1) <= 1.05


def are_dense(copy, v, bounds, first, last, are_still):
    """Step 9."""
    if at(last, 16) < 2 * at(first, 16):
        return False
    if are_still:
        return True
    found, m = contrasts(copy, v, bounds, 8)
    if at(first, 8) > 1.2 or not found.any():
        return False
    geary = np.mean(abs(found)) / math.sqrt(np.mean(found**2))
    return geary < math.sqrt(2 / math.pi) - 5 * math.sqrt((1 - 3 / math.pi) / m)


def noise_of(y, edges):
    """Return the raised v at each point, and V at 1, 2, 4, …"""
    moves = [(a, b) for a, b in zip(abs(np.diff(y)), abs(np.diff(y[::-1])), strict=True) if a != b]
    if moves and moves[0][0] > moves[0][1]:
        raised, of_sums = noise_of(y[::-1], [len(y) - edge for edge in reversed(edges)])
        return raised[::-1], of_sums

    pieces = pieces_of(y, edges)
    rough, _ = local_variance(y, pieces, edges)
    copy = without_outliers(y, edges, rough)
    steps = [
        a + cut
        for a, b in pairwise(edges)
        for cut in least_squares_cut(copy[a:b], 1 / rough[a:b], 2 * math.log(len(y)))
    ]
    bounds = sorted({*edges, *steps})
    _, raised = local_variance(y, pieces, bounds)
    v_copy, raised_copy = local_variance(copy, pieces, bounds)

    def settled(curve, steps, q):
        while (standing := eliminated(copy, raised_copy, curve, edges, steps, q)) != steps:
            steps, curve = standing, allan_curve(copy, v_copy, sorted({*edges, *standing}))
        return curve, steps

    first, q = allan_curve(copy, v_copy, bounds), contrast_null(len(y)).k(0.01)
    are_still = are_crowded_and_still(copy, v_copy, raised_copy, edges, steps)
    curve, steps = settled(first, steps, q)
    if are_dense(copy, v_copy, sorted({*edges, *steps}), first, curve, are_still):
        of_sums = list(first)
    else:  # Step 10.
        margin = np.clip(math.log10(10_000 / len(y)), 0, 1)
        of_sums = list(np.maximum(curve, settled(curve, steps, q + margin)[0]))
    for j in reversed(range(len(of_sums) - 1)):  # Step 11.
        of_sums[j] = (of_sums[j] + of_sums[j + 1]) / 2
    return raised, of_sums


def half_widths(y, edges, regions, alpha=0.05):
    """Return the half-width of each of `regions`, in a line whose groups end at `edges`."""
    raised, of_sums = noise_of(y, edges)
    n, found = len(y), []
    for start, end in regions:
        length, local = end - start, raised[start:end].sum()
        variance = at(of_sums, length) * local
        variance += of_sums[0] * max(0, own_variance(y[start:end]) - local)
        k = multiscale_null(5 / n, n).k(alpha) + penalty(length, n)
        found.append(k * math.sqrt(variance) / length)
    return found
