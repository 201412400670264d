"""Stage order, reuse of unchanged stages, and the functions behind each command."""
