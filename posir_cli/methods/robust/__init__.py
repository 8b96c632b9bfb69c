"""The robust method: one σ̂, and a bootstrap of what a cautious fit leaves."""
