# The recipe of the shipped weights ppo-4v3-0 to ppo-4v3-4. Other keys are the default recipe's.
track: 4v3
steps: 3_000_000
round_steps: 150_000
