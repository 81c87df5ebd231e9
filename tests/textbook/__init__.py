"""A seeded campaign on the models of operations research textbooks, with their usual blemishes.

Run it as ``python -m tests.textbook --backend B --games N --seed S``. Game i has the seed S + i, so
``--games 1 --seed S`` repeats a fault. Only ``trial`` imports ipgfast: the generators and the
judges share no code with it.
"""
