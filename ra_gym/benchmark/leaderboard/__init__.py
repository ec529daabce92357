"""Ranks result records, as Markdown tables and as a static page. It plays no game."""
