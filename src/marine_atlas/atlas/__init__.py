"""The stored atlas: its format, its builds, and reading it."""
