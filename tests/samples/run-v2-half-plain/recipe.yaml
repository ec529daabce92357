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
observation: [lidar, path, goal, opponents, teammates, held, active]
slots: 6
held_flags: true
blind: false
frame: path
action_repeat: 8
policy_repeat: null
shaping: 0.1
end_when_decided: true
seed: 0
steps: 1600000
round_steps: 200000
device: cpu
ppo:
  network: plain
  layers: [32]
  set_layers: [32, 32]
  slots: 384
  rollout: 8
  batch_size: 512
  epochs: 2
  optimizer: adam
  learning_rate: 0.006
  warmup: 0
  gamma: 0.99
  gae_lambda: 0.8
  clip_range: 0.2
  entropy: 0.0
  log_std: -0.2
  forward: 1.5
