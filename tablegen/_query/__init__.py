"""The public queries: answers from the stored tables, and from the engine outside them."""
