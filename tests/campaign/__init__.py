"""A seeded differential campaign: small awkward games, checked against brute force.

Run it as ``python -m tests.campaign --games N --seed S``. Game i has the seed S + i, so
``--games 1 --seed S`` repeats a fault. The references import nothing from ipgfast.
"""
