"""Studies built on the engine: sensitivity, resolution, data availability, validation."""
