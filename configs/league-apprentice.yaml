# The league's trained team: a copy of `hunter`, and then PPO under the shield.
# baselines/league_apprentice.py adds trained evaders to its opponents.
version: 2
side: pursuers
shield: true
track: {2v3: 4, 4v3: 1, 8v6: 0.5, indoor: 1}
opponents:
  evaders: [best-margin, decoy]
clone: {policy: hunter, steps: 1.5e6}
observation: sensors
slots: 3
action_repeat: 4
shaping: 0.0
steps: 12e6
round_steps: 1e6
ppo:
  layers: [128, 64]
  slots: 1024
  rollout: 16
  batch_size: 2048
  epochs: 1
  optimizer: soap
  learning_rate: 0.003
  gamma: 0.995
  gae_lambda: 0.85
  log_std: -0.7
  forward: 0.0
