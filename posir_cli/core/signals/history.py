"""The commits that the series of a suite share, though each may lack some."""

import heapq
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from posir_cli import progress
from posir_cli.arrays import Floats, Ints
from posir_cli.core.signals.dataset import Dataset
from posir_cli.core.signals.positions import Positions


def with_history(parts: Sequence[Dataset]) -> list[Dataset]:
    """Return `parts`, whose positions know those of all. Without such positions, they stay."""
    own = [part.positions for part in parts if part.positions and part.groups is None]
    if len(own) < len(parts) or len({one.kind for one in own}) > 1:
        return list(parts)
    texts = [one.text for one in own if one.text is not None]
    text = np.concatenate(texts) if texts else None
    every = replace(
        own[0], starts=np.concatenate([one.starts for one in own]), text=text, ends=None
    )
    bounds = np.cumsum([one.starts.size for one in own])[:-1]
    if every.are_labels and text is not None:  # Each file numbers its labels in its own way.
        every = Positions.of_labels(text.tolist(), every.name)
    values, firsts, counts = np.unique(every.starts, return_index=True, return_counts=True)
    if (
        len(parts) > 1
        and np.median(counts) == 1
        and values.size > 2 * every.starts.size / len(parts)
    ):
        progress.note("The series share few positions, so each counts its own as its commits.")
        return [with_history([part])[0] for part in parts]
    firsts, starts = firsts[~np.isnan(values)], np.split(every.starts, bounds)
    history = every[firsts[_merged_order(starts, firsts.size)] if every.are_labels else firsts]
    return [
        replace(part, positions=replace(positions, starts=codes, history=history))
        for part, positions, codes in zip(parts, own, starts, strict=True)
    ]


def _merged_order(series: Sequence[Floats], count: int) -> Ints:
    """Return `count` labels, which are numbered as they first appear, in an order that suits all.

    Each of the `series` lists some of them in order. Where none decides, or two disagree, the
    label that appeared first comes first.
    """
    codes = [np.unique(one[~np.isnan(one)], return_index=True) for one in series]
    paths = [labels[np.argsort(firsts)].astype(np.int64) for labels, firsts in codes]
    links = np.unique(np.concatenate([path[:-1] * count + path[1:] for path in paths]))
    earlier, later = np.divmod(links, max(count, 1))
    if np.all(earlier < later):
        return np.arange(count)
    waiting, followers = (
        np.bincount(later, minlength=count),
        np.searchsorted(earlier, np.arange(count + 1)),
    )
    ready = np.flatnonzero(waiting == 0).tolist()
    order: dict[int, bool] = {}
    while len(order) < count:
        label = heapq.heappop(ready) if ready else next(i for i in range(count) if i not in order)
        order[label] = True
        for other in later[followers[label] : followers[label + 1]].tolist():
            waiting[other] -= 1
            if not waiting[other] and other not in order:
                heapq.heappush(ready, other)
    return np.array(list(order))


def ages_of(positions: Positions) -> Floats:
    """Return how many commits of the history follow each row's. It is NaN with no position."""
    assert positions.history is not None
    if not (known := positions.history.starts).size:
        return np.full(positions.starts.size, np.nan)
    order = np.argsort(known)
    places = order[np.searchsorted(known[order], positions.starts).clip(max=known.size - 1)]
    return np.where(np.isnan(positions.starts), np.nan, known.size - 1 - places)


def commits_since(history: Positions, since: object) -> int:
    """Return how many commits of `history` lie at or after the one that `since` names."""
    return int(history.at_or_after(since).sum())
