"""What a profile earns, and what a deviation from it gains."""
