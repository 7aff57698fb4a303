"""One small adapter per model: the inputs it needs, its kernel and its error."""
