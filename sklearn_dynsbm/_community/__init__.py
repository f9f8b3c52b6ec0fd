"""CommunitySBM: groups apart from activity, favourite partners and idle time."""
