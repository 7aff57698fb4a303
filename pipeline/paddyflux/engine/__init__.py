"""The task graph, clusters and resuming."""
