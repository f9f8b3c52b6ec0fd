"""From files and tables of who met whom and when, to the entries of a network."""
