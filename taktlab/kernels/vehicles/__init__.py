"""The service day and the vehicles that run it."""
