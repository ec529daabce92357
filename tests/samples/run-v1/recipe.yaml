version: 1
scenario: [scenarios/0.json]
track: null
starts: open
side: evaders
opponents:
  pursuers: [mocg]
  evaders: [shortest-path, best-margin, decoy]
observation: [lidar, path, goal, opponents, teammates, held, active]
frame: path
action_repeat: 4
shaping: 0.1
end_when_decided: true
seed: 0
steps: 256
round_steps: 128
ppo:
  layers: [4]
  slots: 6
  rollout: 16
  batch_size: 32
  epochs: 2
  learning_rate: 0.003
  gamma: 0.99
  gae_lambda: 0.9
  clip_range: 0.2
  entropy: 0.0
  log_std: -0.5
  forward: 1.0
