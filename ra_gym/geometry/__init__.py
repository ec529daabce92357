"""Segments, sight and shortest paths. Knows no game."""
