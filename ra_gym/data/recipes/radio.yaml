# Evaders with a memory and messages, for the track radio. It made radio-0 to -4.
version: 2
track: {radio: 2, fog: 1}      # What to do with a team-mate's sighting is found first where sightings are shared.
slower_pursuers: [0.5, 0.75]
opponents:
  pursuers: [league, mocg, hunter, hunter, hunter]
observation: features
slots: 2
action_repeat: 8
policy_repeat: 4
shaping: 0.0
steps: 14_000_000
round_steps: 500_000
ppo:
  network: messages
  layers: [96, 96]
  slots: 1024
  rollout: 12
  sequence: 4
  batch_size: 1536
  epochs: 1
  optimizer: muon
  gamma: 0.995
  gae_lambda: 0.5
  entropy: 0.005
