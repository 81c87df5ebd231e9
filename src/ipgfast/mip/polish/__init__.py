"""From a solver's approximate point to one that meets the constraints."""
