"""Proofs and bounds: column generation, branching on the centres, and route enumeration."""
