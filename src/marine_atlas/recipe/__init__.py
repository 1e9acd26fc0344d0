"""What to build: typed, validated, and read from TOML."""
