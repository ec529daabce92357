"""The scenario file, map import and generators."""
