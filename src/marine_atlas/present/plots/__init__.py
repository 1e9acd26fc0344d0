"""The plots that `marine_atlas.plot` offers and the reports use."""
