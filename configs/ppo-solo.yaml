# The recipe of the shipped weights ppo-solo-0 to ppo-solo-4. Other keys are the default recipe's.
track: solo
steps: 3_000_000
shaping: 0.0
round_steps: 150_000
ppo:
  slots: 192
  batch_size: 1024
  forward: 2.0
  log_std: -0.3
