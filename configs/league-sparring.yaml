# The evaders that the league's `apprentice` trains against. baselines/league_apprentice.py runs both recipes.
version: 2
track: {2v3: 4, 4v3: 1, 8v6: 0.5, indoor: 1}
slower_pursuers: [0.5, 0.75]
opponents:
  pursuers: [hunter, hunter, switcher]
observation: sensors
slots: 3
shaping: 0.0
steps: 6e6
round_steps: 1e6
ppo:
  network: sets
  layers: [128, 128]
  slots: 1024
  rollout: 16
  batch_size: 2048
  epochs: 1
  optimizer: soap
  gamma: 0.995
  gae_lambda: 0.85
  entropy: 0.003
  forward: 1.0
