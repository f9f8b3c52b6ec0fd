"""From columns to times, and from times to snapshots."""
