"""The scenario file, its checks and its generators."""
