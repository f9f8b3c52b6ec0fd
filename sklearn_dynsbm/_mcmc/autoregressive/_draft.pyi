from ._conditional import Conditional

class Draft:
    def __init__(self, given: Conditional) -> None: ...
