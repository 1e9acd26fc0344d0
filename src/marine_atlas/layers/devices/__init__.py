"""The yield of each [[device]], from the series."""
