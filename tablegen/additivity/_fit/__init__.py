"""Least-squares fits of a layout."""
