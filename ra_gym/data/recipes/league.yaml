# A set network learns on one scenario against the league and MOCG, in about a minute. The demo runs this.
version: 2
slower_pursuers: [0.5, 0.75]   # Luring a pursuer away pays there first, and then carries over.
opponents:
  pursuers: [league, mocg, hunter, hunter, hunter]   # The hardest team is met in four games of nine.
observation: features
action_repeat: 8
policy_repeat: 2
shaping: 0.0
steps: 4_000_000               # 3,993,792 in whole rollouts, which is the budget of the published exploiters.
ppo:
  network: sets
  layers: [96, 96]
  slots: 1024
  rollout: 12
  batch_size: 1536
  epochs: 1
  optimizer: muon
  gamma: 0.995
  gae_lambda: 0.5
  entropy: 0.005
