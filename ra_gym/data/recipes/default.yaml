# The default recipe. Any other recipe needs only `version: 2` and the keys that it changes.
version: 2

scenario: default          # a built-in name or a file, or a list of them
track: null                # in its place, the training maps of a benchmark track, a list of them, or {track: share}
slower_pursuers: []        # copies of each scenario, with these shares of the pursuers' lead in speed
starts: open               # where the floor is below the ceiling, so that play decides
side: evaders              # or pursuers, or both in turn by self-play
opponents:                 # who plays each side against the learner; several have equal shares
  pursuers: [mocg]
  evaders: [shortest-path, best-margin, decoy]
shield: false              # whether the pursuers play under the shield
clone:                     # the run's first steps copy this policy, if one is named
  policy: null
  steps: 500_000
code:                      # train writes here the names of your own class and function. They are never imported
  network: null
  reward: null

observation: null          # the environment's default blocks; or a list of blocks, sensors or features
slots: 6                   # with sensors, how many of the nearest opponents and team-mates are seen
held_flags: true           # false hides who is held, as the league's benchmark does
blind: false               # true leaves out every block that tells of the opponents
frame: path
action_repeat: 8
policy_repeat: null        # the saved policy's action repeat, if it is to choose more often than in training
shaping: 0.1
end_when_decided: true

seed: 0
steps: 4_000_000           # game steps, for each side that learns
round_steps: 250_000       # a round ends with a checkpoint and a point on the learning curve
device: cpu                # or one of PyTorch's, such as cuda, for the network. The games stay on the processor

ppo:
  network: plain           # or sets, which needs sensors; or recurrent or messages, which play with PyTorch
  layers: [64, 64]
  set_layers: [32, 32]     # but for plain, the encoder of each other player
  slots: 384               # players that act at once: games × team size
  rollout: 8               # actions of each slot between two updates
  sequence: 8              # with a memory, the actions through which gradients flow
  batch_size: 512
  epochs: 2
  optimizer: adam          # or muon or soap, which learn more from each sample, at a higher cost for each batch
  learning_rate: 0.006     # it falls to 0 in a straight line
  warmup: 0                # batches over which it first rises from 0
  gamma: 0.99
  gae_lambda: 0.8
  clip_range: 0.2
  entropy: 0.0
  log_std: -0.2
  forward: 1.5             # in the path frame, the untrained policy's mean speed toward the goal
