"""The builder: a recipe gives a grid, the grid gives jobs, and their shards give a table set."""
