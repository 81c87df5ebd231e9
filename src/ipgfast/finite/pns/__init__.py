"""Support enumeration."""
