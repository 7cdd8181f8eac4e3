"""Runs of a study, with and without Prefect."""
