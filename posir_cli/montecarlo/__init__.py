"""Seeded batches on threads or a cluster, their checkpoints, and the laws of noise."""
