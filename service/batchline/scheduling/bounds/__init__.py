"""Bounds and proofs. Each holds against every schedule that the verifier passes."""
