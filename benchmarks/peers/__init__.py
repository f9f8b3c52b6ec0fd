"""Each model beside the peers that are installed: python -m benchmarks.peers."""
