"""The parts of our JSON files, of which games, families and results make their saved forms."""
