version: 2
scenario: [scenarios/0.json]
track: null
slower_pursuers: []
starts: open
side: evaders
opponents:
  pursuers: [league, mocg, hunter, hunter, hunter]
  evaders: [shortest-path, best-margin, decoy]
shield: false
clone: {policy: null, steps: 500000}
code: {network: null, reward: null}
observation: [lidar, path, goal, velocity, near_opponents, near_teammates, active,
  near_goals, position, twin]
slots: 2
held_flags: true
blind: false
frame: path
action_repeat: 8
policy_repeat: 2
shaping: 0.0
end_when_decided: true
seed: 0
steps: 256
round_steps: 128
device: cpu
ppo:
  network: sets
  layers: [4]
  set_layers: [3]
  slots: 6
  rollout: 8
  sequence: 8
  batch_size: 16
  epochs: 1
  optimizer: soap
  learning_rate: 0.02
  warmup: 0
  gamma: 0.995
  gae_lambda: 0.5
  clip_range: 0.2
  entropy: 0.005
  log_std: -0.2
  forward: 0.0
