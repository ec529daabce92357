# Pursuers learn under the shield, so no training game passes its ceiling. They begin as a copy of a script.
version: 2
side: pursuers
shield: true
opponents:
  evaders: [shortest-path, best-margin, decoy]
clone: {policy: hunter, steps: 500_000}
action_repeat: 4
shaping: 0.0
ppo:
  rollout: 16
  batch_size: 1024
  learning_rate: 0.002
  gae_lambda: 0.9
  log_std: -1.0
  forward: 0.0
