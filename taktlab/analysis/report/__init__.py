"""One HTML page that shows a store, works offline and can be e-mailed."""
