"""From columns to ids, numbers and attributes."""
