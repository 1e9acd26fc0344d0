"""The wave layers."""
