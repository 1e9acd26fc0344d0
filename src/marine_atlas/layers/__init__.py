"""Each layer declared once, beside the analysis that fills it."""
