"""Prefect flows and schedules."""

import os

os.environ.setdefault("DO_NOT_TRACK", "1")  # Prefect reports usage, from its import on
