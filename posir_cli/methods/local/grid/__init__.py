"""The local method on a grid."""
