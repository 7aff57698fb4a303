"""The built-in China example. Its recipe and tables are in data/."""
