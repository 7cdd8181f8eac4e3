"""GTFS feeds: one service day in, and a plan's day out."""
