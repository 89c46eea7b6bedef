"""Exact power of the largest-root tests against an alternative of rank one; see docs/power.md.

It is all NumPy, so that a first answer compiles nothing.
"""
