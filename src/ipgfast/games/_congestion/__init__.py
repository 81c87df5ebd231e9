"""Games in which players share resources: congestion, and network formation."""
