"""Runs the campaign in worker processes, so that a crash or a hang is reported with its seed."""

import argparse
import faulthandler
import multiprocessing
import sys
from collections import Counter, defaultdict
from concurrent.futures import ThreadPoolExecutor
from functools import partial

from tests.campaign import trial

#: A worker that is silent for this many seconds has ignored its time limit.
_PATIENCE = 120
_REPORT_EVERY = 2000


def _work(play, seeds, pipe):
    faulthandler.enable()
    for seed in seeds:
        pipe.send(play(seed))


def _supervise(play, seeds):
    """The verdicts of the seeds. A worker that dies or hangs is replaced."""
    context, verdicts, done = multiprocessing.get_context("spawn"), [], 0
    while done < len(seeds):
        ours, theirs = context.Pipe(duplex=False)
        worker = context.Process(target=_work, args=(play, seeds[done:], theirs), daemon=True)
        worker.start()
        theirs.close()
        for seed in seeds[done:]:
            verdict, is_alive = _receive(ours, seed)
            done += 1
            if verdict is not None:
                verdicts.append(verdict)
                if verdict.fault:
                    labels = " ".join(verdict.labels.values())
                    print(f"seed {seed} [{labels}] {verdict.fault}", flush=True)
            if done % _REPORT_EVERY == 0:
                print(f"{done:,} of {len(seeds):,} seeds", file=sys.stderr)
            if not is_alive:
                break
        worker.kill()
        worker.join()
    return verdicts


def _receive(pipe, seed):
    try:
        if pipe.poll(_PATIENCE):
            return pipe.recv(), True
        fault = "hang"
    except EOFError:
        fault = "crash"
    return trial.Verdict(seed, {"outcome": "fault"}, fault, 0.0), False


def _report(verdicts):
    counts, seconds = defaultdict(Counter), Counter()
    for verdict in verdicts:
        for heading, label in verdict.labels.items():
            counts[heading][label] += 1
            seconds[heading, label] += verdict.seconds
    for heading, labels in counts.items():
        print(f"\n{heading:<22}{'games':>9}{'CPU s':>9}")
        for label, count in labels.most_common():
            print(f"  {label:<20}{count:>9,}{seconds[heading, label]:>9.1f}")
    faults = Counter(verdict.fault.split(":")[0] for verdict in verdicts if verdict.fault)
    print(f"\n{len(verdicts):,} games, {faults.total():,} faults", dict(faults) or "")
    return faults.total()


def run(play, seeds, processes):
    """Print the faults and counts of ``play`` on the seeds, and return the exit status."""
    with ThreadPoolExecutor(processes) as pool:
        shares = pool.map(lambda k: _supervise(play, seeds[k::processes]), range(processes))
        return 1 if _report([verdict for share in shares for verdict in share]) else 0


def _parser(prog):
    parser = argparse.ArgumentParser(prog=prog)
    parser.add_argument("--games", type=int, default=1000, help="how many seeds to try")
    parser.add_argument("--seed", type=int, default=0, help="the first seed")
    parser.add_argument("--processes", type=int, default=1)
    parser.add_argument(
        "--only", nargs="+", default=(), help="keep the games of a concept, method, back end, ..."
    )
    return parser


def _run_parsed(play, options):
    seeds = range(options.seed, options.seed + options.games)
    return run(partial(play, only=options.only), seeds, options.processes)


def main_of(play, prog):
    """The command line of a campaign whose games are ``play(seed, only)``."""
    return _run_parsed(play, _parser(prog).parse_args())


def main():
    parser = _parser("python -m tests.campaign")
    parser.add_argument("--midsize", action="store_true", help="larger degenerate games instead")
    options = parser.parse_args()
    return _run_parsed(partial(trial.run, is_midsize=options.midsize), options)
