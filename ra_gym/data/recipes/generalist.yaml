version: 2
track: {2v3: 1.5, 4v3: 1, 8v6: 2, indoor: 1, fog: 1, drive: 1}
slower_pursuers: [0.5, 0.75]
opponents:
  pursuers: [league, hunter, chase, mocg, mocg]
shield: true
observation: sensors
shaping: 0.0
steps: 8e6
round_steps: 1e6
ppo:
  network: sets
  layers: [128, 128]
  set_layers: [32, 32]
  slots: 1024
  rollout: 16
  batch_size: 2048
  epochs: 1
  optimizer: soap
  learning_rate: 0.006
  gamma: 0.995
  gae_lambda: 0.65
  entropy: 0.005
  forward: 1.5
