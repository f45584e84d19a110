"""The private mechanisms, on rows that are already on the public integer grid."""
