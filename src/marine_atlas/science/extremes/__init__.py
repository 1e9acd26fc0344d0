"""Return values."""
