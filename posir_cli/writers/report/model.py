"""The design of replicates, in words."""

from posir_cli.core.findings import Replication
from posir_cli.plurals import counted, listing


def estimand(design: Replication | None) -> str:
    """Return what an interval is for: a mean, a difference or a slope."""
    if design is None or not (design.contrast or design.slope):
        return "mean"
    if design.slope:
        return "difference of slopes" if design.contrast else "mean slope"
    return "mean difference"


def counts_text(design: Replication) -> str:
    """Return the numbers of samples, or of the pairs or subjects that they are reduced to."""
    samples = sum(design.counts)
    if design.paired and (not design.subjects or samples == sum(design.subjects)):
        return counted(design.counts[0], "pair")
    units = design.subjects[:1] if design.paired else design.subjects or design.counts
    text = " against ".join(f"{count:,}" for count in units)
    if design.subjects:
        return f"{text} subjects, with {samples:,} samples"
    return f"{text} sample{'s' * (samples > 1)}"


def model_text(design: Replication) -> str:
    """Return the sentences that state the model, and the columns that it leaves out."""
    effect = f'change per unit of "{design.slope}"' if design.slope else "mean"
    text = f"Model: the {effect}"
    if design.conditions:
        text += " of " + " less that of ".join(f'"{name}"' for name in design.conditions)
    if design.within:
        text += ", within each subject"
    if design.adjusted:
        named = (f'"{name}"' + " (a factor)" * (name in design.factors) for name in design.adjusted)
        text += f", adjusted for {' and '.join(named)}"
    text += ". Subjects are" if design.subjects else ". Samples are"
    text += " taken as independent."
    return text + (f" Not used: {listing(design.unused)}." if design.unused else "")
