"""Delays: where they arise, how they spread and what they cost passengers."""
