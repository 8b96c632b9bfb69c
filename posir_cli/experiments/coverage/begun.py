"""A study that was begun earlier: it goes on only if its procedure is still the same.

Otherwise its checkpoint is left as it is, and gives the rows of the runs that it holds. So counts
of two procedures are never added up.
"""

from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

import numpy as np

from posir_cli import progress
from posir_cli.core.findings import Tabulation
from posir_cli.experiments.coverage.harness import Experiment
from posir_cli.nulls.checkpoint import Checkpoint, damaged, read_checkpoint
from posir_cli.plurals import counted


@dataclass(frozen=True)
class Begun:
    """The `settings` and `revision` in the checkpoint at `path`. A new run has neither."""

    path: Path
    settings: dict[str, Any]
    revision: int | None

    @classmethod
    def at(cls, checkpoint: str | Path | None) -> Self:
        path = Path(checkpoint or "")
        if not path.is_file():
            return cls(path, {}, None)
        stored = read_checkpoint(path)
        return cls(path, stored.settings, stored.revision)

    @property
    def is_retired(self) -> bool:
        """Whether its method is the bootstrap, which is gone. Its counts are laid as table's."""
        return self.settings.get("method") == "robust"

    @property
    def has_local_k_by_length(self) -> bool:
        return self.settings.get("method") == "local" and "multiscale" in self.settings

    def method(self) -> str | None:
        """Return the method that a run takes if it names none."""
        stored = np.ravel(self.settings.get("method", ""))[0]  # Some studies list one per case.
        return "table" if stored == "table" or self.is_retired else None

    def is_outdated(self, experiment: Experiment) -> bool:
        """Return whether it was begun under another procedure than that of the `experiment`."""
        return self.is_retired or self.revision not in (None, *experiment.revisions)

    def as_it_stands(self, experiment: Experiment, seed: int) -> Tabulation:
        """Return the rows of the batches that are done, for a run that cannot go on."""
        own: dict[str, Any] = {name: self.settings.get(name) for name in ("trajectories", "batch")}
        labels = {"method": self.settings["method"]} if self.is_retired else {}
        identity = {"command": "coverage", "seed": seed} | experiment.identity | own | labels
        _, done, counts, _ = Checkpoint(self.path, identity).read()
        if done < 1 or counts.ndim != 1 or counts.size > experiment.size:
            raise damaged(self.path)
        totals = np.pad(counts, (0, experiment.size - counts.size))  # Later counters stay empty.
        labels["trajectories"] = runs = min(done * own["batch"], own["trajectories"])
        progress.note(
            f"{self.path} was begun under a procedure that has since changed, so it cannot go on. "
            f"The results are of the {counted(runs, 'run')} in it. To measure today's procedure, "
            "move it away, or name another file with --checkpoint."
        )
        return Tabulation.of([row | labels for row in experiment.rows(totals, runs)])
