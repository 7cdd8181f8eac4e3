"""A plan in the formats of other programs. Each writer returns its files by name."""
