from ._blocks import Move

class SplitMerge(Move):
    def counts(self) -> list[tuple[int, int]]: ...
