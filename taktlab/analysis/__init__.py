"""What a store says: fronts, status and queries."""
