# An entry is `neighbour << 3 | kind`. Its kind is one of the first four channels,
# plus INCOMING if the edge is directed towards the cell. A block's likelihood is
# linear in its counts on the six channels.

cdef enum:
    FRESH = 0  # an edge whose dyad was not observed in the snapshot before
    CREATED = 1
    KEPT = 2
    DELETED = 3
    FRESH_PAIRS = 4  # dyads not observed in the snapshot before
    KNOWN_PAIRS = 5  # and the others
    N_CHANNELS = 6
    INCOMING = 4
