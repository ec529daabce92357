# The recipe of the shipped weights ppo-unseen-0 to ppo-unseen-4. Other keys are the default recipe's.
track: unseen
steps: 2_400_000
round_steps: 120_000
