"""What every call shares: its options, clock, threads, progress line and limits."""
