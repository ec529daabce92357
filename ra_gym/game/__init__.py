"""State, motion, capture and arrival."""
