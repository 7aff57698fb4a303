"""From users' files to the input store, and from the store to rows that a model can run."""
