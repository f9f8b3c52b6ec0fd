"""From bytes to a raw table, with a module for each format."""
