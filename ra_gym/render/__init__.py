"""Draws snapshots. Knows no rules."""
