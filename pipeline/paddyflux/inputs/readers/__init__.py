"""One reader per kind of file, shared by every command."""
