# One set network for all ten tracks. It made generalist-v2-0 to -4, and with `blind: true` blind-v2-0.
version: 2
track: {2v3: 1.5, 4v3: 0.6, 8v6: 2, indoor: 0.75, fog: 1, drive: 1, radio: 0.75, town: 0.5, exits: 1, robots: 1.5}
slower_pursuers: [0.5, 0.75]   # Luring a pursuer away pays there first, and then carries over.
opponents:
  # A team that is named twice is met twice as often. On most tracks, the worst is hunter or keeper.
  pursuers: [league, mocg, hunter, hunter, hunter, hunter, keeper, keeper]
observation: [features, near_goals]
slots: 4
action_repeat: 8
policy_repeat: 2
shaping: 0.0
steps: 260_000_000
round_steps: 4_000_000
ppo:
  network: sets
  layers: [192, 192]
  set_layers: [48, 48]
  slots: 2048
  rollout: 12
  batch_size: 3072
  epochs: 1
  optimizer: soap
  warmup: 30
  learning_rate: 0.004
  gamma: 0.99   # At 0.995, most seeds wait out the clock against keeper on `robots`.
  gae_lambda: 0.7
  entropy: 0.005
