"""Suites, evaluation, the leaderboard, the audit and the speed benchmark."""
