"""Atlases as people see them."""
