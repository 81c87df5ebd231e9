"""The kidney exchange game."""
