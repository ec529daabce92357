"""Measures the environment's speed beside its peers."""
