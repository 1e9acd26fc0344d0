"""Power matrices, power curves and trial results, from their files to a `Device`."""
