"""Kidney graphs and their owners."""
