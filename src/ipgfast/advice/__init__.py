"""Chooses the steps of the proofs in `ipgfast.proof`. Nothing here has to be trusted."""
