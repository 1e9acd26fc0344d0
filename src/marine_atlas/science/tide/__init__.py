"""Tidal currents."""
