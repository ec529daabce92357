version: 2
scenario: [scenarios/0.json]
track: null
slower_pursuers: []
starts: open
side: evaders
opponents:
  pursuers: [mocg]
  evaders: [shortest-path, best-margin, decoy]
shield: false
clone: {policy: null, steps: 500000}
observation: [lidar, path, goal, velocity, near_opponents, near_teammates, active]
slots: 6
held_flags: true
blind: false
frame: path
action_repeat: 6
policy_repeat: 4
shaping: 0.1
end_when_decided: true
seed: 0
steps: 1600000
round_steps: 200000
device: cpu
ppo:
  network: sets
  layers: [24]
  set_layers: [8]
  slots: 384
  rollout: 16
  batch_size: 1024
  epochs: 1
  optimizer: soap
  learning_rate: 0.006
  warmup: 30
  gamma: 0.995
  gae_lambda: 0.7
  clip_range: 0.2
  entropy: 0.005
  log_std: -0.2
  forward: 1.5
