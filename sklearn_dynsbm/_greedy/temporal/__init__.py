"""Nodes and time intervals clustered together (Corneli, Latouche and Rossi)."""
