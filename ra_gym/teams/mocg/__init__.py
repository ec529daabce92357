"""The MOCG team of Yan et al."""
