"""From lines and frequencies to the periodic network."""
