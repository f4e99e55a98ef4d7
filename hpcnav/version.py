"""The release number, which the build and every archive record."""

__version__ = "0.1.0"
