"""Stand-ins for simulation: RM1 to RM9 of van den Broek, Hoogeveen and van den Akker (2018)."""
