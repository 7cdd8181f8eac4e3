"""Frozen, validated data and the settings."""
