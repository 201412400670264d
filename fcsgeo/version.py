"""The release number and the version of what fcsgeo writes to disk."""

__version__ = "0.1.0"

# Raise this, and add a migration to outputs.plan, when a stored result changes its meaning or loses a field.
FORMAT_VERSION = 1
