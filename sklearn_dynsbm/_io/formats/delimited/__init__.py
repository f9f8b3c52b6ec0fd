"""Text whose fields are set apart by commas, tabs, spaces or the like."""
