"""Questions put to a published atlas: yield, screening, trials, places and validation."""
