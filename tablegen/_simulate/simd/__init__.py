"""Vectors of doubles, and random variates drawn a vector at a time."""

# Enough lanes to hide latency with 512-bit registers, and few enough for 256-bit ones to hold most
# of a recurrence. Changing it changes every simulated value.
WIDTH = 16
# Normals come in pairs, so a row of variates is a whole number of pairs of vectors.
STEP = 2 * WIDTH
