"""Writing and opening stores and files so that a partial one is never taken as whole."""
