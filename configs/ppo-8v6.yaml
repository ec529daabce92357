# The recipe of the shipped weights ppo-8v6-0 to ppo-8v6-4. Other keys are the default recipe's.
track: 8v6
steps: 3_000_000
round_steps: 150_000
ppo:
  forward: 2.0
  log_std: -0.6
