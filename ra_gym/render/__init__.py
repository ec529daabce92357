"""Draws snapshots, and keeps games as recordings and movies. Knows no rules."""

import os

# pygame's greeting would otherwise land in the middle of a command's output.
os.environ.setdefault("PYGAME_HIDE_SUPPORT_PROMPT", "1")
