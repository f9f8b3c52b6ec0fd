"""Files in which a fitted model leaves the package."""
