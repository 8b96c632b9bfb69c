"""Seeded batches on threads or a cluster, their checkpoints, and distributions of noise."""
