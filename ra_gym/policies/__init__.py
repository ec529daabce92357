"""The compiled teams: MOCG with its matchings, and the scripted pursuers and evaders."""
