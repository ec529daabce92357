"""Compiled players: MOCG, the scripts, and the tracking of the certificates that they share."""
