"""The version of the code, and of the numbers that it computes."""

__version__ = "1.0.0"

# Raise this with any change that alters a computed value: builds never mix engine versions.
ENGINE_VERSION = 1
