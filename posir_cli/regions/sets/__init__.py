"""Sets: regions of any shape on a grid."""
