"""Drawings of the Netzgrafik-Editor: their lines in, and new times out."""
