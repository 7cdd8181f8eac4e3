"""GTFS feeds: reading one service day."""
