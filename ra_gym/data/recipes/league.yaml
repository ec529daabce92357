# A set network learns on one scenario against the league and MOCG, in under a minute. The demo runs this.
version: 2
slower_pursuers: [0.5, 0.75]   # Luring a pursuer away pays there first, and then carries over.
opponents:
  pursuers: [league, mocg]
observation: features
action_repeat: 6
policy_repeat: 4
shaping: 0.0
steps: 4_000_000
ppo:
  network: sets
  layers: [128, 128]
  slots: 1024
  rollout: 16
  batch_size: 2048
  epochs: 1
  optimizer: soap
  warmup: 30                   # SOAP's first steps can wreck the walk to the goal, which earns the first rewards.
  gamma: 0.995
  gae_lambda: 0.7
  entropy: 0.005
