version: 2
scenario: [scenarios/0.json]
track: null
slower_pursuers: [0.5, 0.75]
starts: open
side: evaders
opponents:
  pursuers: [league, mocg]
  evaders: [shortest-path, best-margin, decoy]
shield: false
clone: {policy: null, steps: 500000}
observation: [lidar, path, goal, velocity, near_opponents, near_teammates, active]
slots: 6
held_flags: true
blind: false
frame: path
action_repeat: 8
policy_repeat: 4
shaping: 0.0
end_when_decided: true
seed: 0
steps: 256
round_steps: 128
device: cpu
ppo:
  network: sets
  layers: [4]
  set_layers: [2]
  slots: 6
  rollout: 8
  batch_size: 16
  epochs: 1
  optimizer: soap
  learning_rate: 0.006
  gamma: 0.995
  gae_lambda: 0.7
  clip_range: 0.2
  entropy: 0.005
  log_std: -0.2
  forward: 0.0
