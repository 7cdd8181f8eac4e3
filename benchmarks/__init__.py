"""Speed and memory, each beside its target and a baseline from the same run."""
