# The recipe of the shipped weights ppo-2v3-0 to ppo-2v3-4. Other keys are the default recipe's.
track: 2v3
steps: 2_400_000
round_steps: 120_000
