"""The data release: a table set with CSV copies, checksums and its own documents."""
