"""Keeps the commitments and the capture matching up to date, whoever moves the pursuers."""
