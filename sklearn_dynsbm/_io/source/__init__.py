"""From paths, streams and archives to bytes."""
