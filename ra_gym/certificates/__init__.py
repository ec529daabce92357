"""One file a theorem: its certificate beside its move."""
