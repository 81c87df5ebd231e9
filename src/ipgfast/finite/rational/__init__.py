"""Linear algebra and pivoting in exact arithmetic."""
