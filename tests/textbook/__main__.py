import argparse
import sys
from functools import partial

from tests.campaign import runner
from tests.textbook import trial
from tests.textbook.kinds import KINDS

parser = argparse.ArgumentParser(prog="python -m tests.textbook")
parser.add_argument("--backend", choices=["highs", "scip", "gurobi", "auto"], default="highs")
parser.add_argument("--games", type=int, default=1000, help="how many seeds to try")
parser.add_argument("--seed", "--first", type=int, default=0, help="the first seed")
parser.add_argument("--processes", "--jobs", type=int, default=1)
parser.add_argument("--only", nargs="+", choices=KINDS, default=(), help="keep these kinds")
parser.add_argument("--thorough", action="store_true", help="give each game every check")
options = parser.parse_args()

play = partial(trial.run, backend=options.backend, only=options.only, is_thorough=options.thorough)
sys.exit(runner.run(play, range(options.seed, options.seed + options.games), options.processes))
