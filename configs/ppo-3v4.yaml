# The recipe of the shipped weights ppo-3v4-0 to ppo-3v4-4. Other keys are the default recipe's.
track: 3v4
steps: 2_400_000
round_steps: 120_000
