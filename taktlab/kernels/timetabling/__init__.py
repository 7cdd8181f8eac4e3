"""Periodic timetables: finding and checking them."""
