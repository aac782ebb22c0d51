"""Find the communities in huge graphs, on one core, inside a memory budget."""

__version__ = "0.1.0"
