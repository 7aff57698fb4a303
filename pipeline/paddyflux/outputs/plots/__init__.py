"""The matplotlib figures of a result. `paddyflux.figures` makes them public."""
