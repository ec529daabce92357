# Both teams learn in turn. Each meets the scripts, and a pool of the other team's earlier policies.
version: 1
side: both
opponents:
  pursuers: [mocg]
  evaders: [shortest-path, best-margin, decoy]
