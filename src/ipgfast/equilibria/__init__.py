"""The entry points and their loops, a folder a solution concept."""
