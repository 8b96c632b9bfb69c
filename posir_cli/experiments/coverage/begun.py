"""The method under which a checkpoint was begun. It need not be what its command means today."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

import numpy as np

from posir_cli import progress
from posir_cli.core.sheet import Sheet
from posir_cli.experiments.coverage.harness import Experiment
from posir_cli.nulls.checkpoint import Checkpoint, read_checkpoint


@dataclass(frozen=True)
class Begun:
    """The `settings` in the checkpoint at `path`. There are none if the run is new."""

    path: Path
    settings: dict[str, Any]

    @classmethod
    def at(cls, checkpoint: str | Path | None) -> Self:
        path = Path(checkpoint or "")
        return cls(path, read_checkpoint(path).settings if path.is_file() else {})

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

    def as_it_stands(self, experiment: Experiment, seed: int) -> Sheet:
        """Return the rows of the batches that are done, for a run that cannot go on."""
        own = {name: self.settings[name] for name in ("method", "trajectories", "batch")}
        identity = {"command": "coverage", "seed": seed} | experiment.identity | own
        done, totals = Checkpoint(self.path, identity).resume(np.zeros(experiment.size(), np.int64))
        runs = min(done * own["batch"], own["trajectories"])
        progress.note(f'The method "{own["method"]}" is gone, so these are its {runs:,} runs.')
        labels = {"method": own["method"], "trajectories": runs}
        return Sheet.of([row | labels for row in experiment.rows(totals, runs)])
