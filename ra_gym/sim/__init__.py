"""The batch of games: reset, step, observation and reward."""
