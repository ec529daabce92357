# One set network for the league's six tracks. It made generalist-0 to -4, and with `blind: true` blind-0.
version: 2
track: {2v3: 1.5, 4v3: 1, 8v6: 2.5, indoor: 1.25, fog: 1, drive: 1}
slower_pursuers: [0.5, 0.75]   # Luring a pursuer away pays there first, and then carries over.
opponents:
  pursuers: [league, hunter, chase, mocg, mocg]   # A team that is named twice is met twice as often.
shield: true
observation: features
action_repeat: 6
policy_repeat: 4
shaping: 0.0
steps: 20_000_000
round_steps: 1_000_000
ppo:
  network: sets
  layers: [128, 128]
  slots: 1536
  rollout: 16
  batch_size: 3072
  epochs: 1
  optimizer: soap
  learning_rate: 0.005
  gamma: 0.995
  gae_lambda: 0.7
  entropy: 0.005
