"""The statistics of a MANOVA table that use every root."""
