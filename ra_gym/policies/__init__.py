"""The policy interface, and the policies that are loaded by name or from a folder."""
