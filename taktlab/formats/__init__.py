"""Files to model and back, a module per format."""
