from ._blocks import BlockChain
from ._split_merge import SplitMerge

class CommunityMoves(SplitMerge):
    def __init__(self, chain: BlockChain) -> None: ...
