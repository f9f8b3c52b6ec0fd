# An entry is `neighbour << shift | kind`. Its kind is the statistic that it adds to,
# plus the number of statistics if the edge is directed towards the cell.
#
# A block's counts, on which its log-likelihood is linear, are its statistics and then
# its exposure. Without a lag they are the edge distribution's. With one, they are:

cdef enum:
    FRESH = 0  # edges whose dyad was not observed in the snapshot before
    CREATED = 1
    KEPT = 2
    DELETED = 3
    FRESH_PAIRS = 4  # dyads not observed in the snapshot before
    KNOWN_PAIRS = 5  # and the others
