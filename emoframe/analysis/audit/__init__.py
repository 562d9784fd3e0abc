"""Whether to believe a score: what a leak would add, a permutation test, and faults in the data."""
