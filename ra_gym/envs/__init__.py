"""Thin shells round the simulation: Gymnasium, its vector form, PettingZoo and the batch."""
