"""Sea-trial analysis, after EquiMar D4.2."""
