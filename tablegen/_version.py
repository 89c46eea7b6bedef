"""The version of the code, and of the numbers that it computes."""

__version__ = "2.0.0"

# Raise this with any change that alters a computed value: builds never mix engine versions.
ENGINE_VERSION = 4
# Since this engine version, a seed has given the same draws. Raise it to ENGINE_VERSION with any
# change to them, so that `verify` asks only sampling error of the older sets.
SAME_DRAWS_SINCE = 4
