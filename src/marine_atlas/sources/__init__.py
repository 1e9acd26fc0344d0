"""Producers' files to canonical series: SI units, UTC, sorted time, one grid description."""
