"""Any Nash equilibrium."""
