"""Passengers' routes, in the period and in the day."""
