"""A small toolkit for mixed-integer linear programs. It knows nothing of electricity."""
