"""The tidal layers."""
