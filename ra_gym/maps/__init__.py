"""Map files: one reader a format, and the repairs that make an arena of what they hold."""
