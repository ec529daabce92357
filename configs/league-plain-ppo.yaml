# Plain PPO against one pursuit team, to measure that team. baselines/league_strength.py names the team.
version: 2
scenario: default
slower_pursuers: [0.4, 0.6, 0.8]   # speeds of 1.2, 1.3 and 1.4 beside 1.5: luring pays there first
shield: true
held_flags: false
shaping: 0.0
steps: 8e6
round_steps: 2e6
ppo:
  layers: [64, 64]
  slots: 1536
  rollout: 16
  batch_size: 2048
  learning_rate: 0.003
  gamma: 0.995
  gae_lambda: 0.9
  entropy: 0.003
