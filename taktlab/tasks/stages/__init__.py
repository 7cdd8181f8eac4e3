"""What each stage computes: pure functions from a `Context` to figures and rows."""
