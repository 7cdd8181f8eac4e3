"""Buffers and waiting times, placed where simulated days show that they pay."""
