"""Seeded batches on threads or a cluster, their checkpoints, and noises to draw."""
