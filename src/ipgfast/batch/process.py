"""A local worker's loop, and the messages between it and the process that started it."""

from __future__ import annotations

import os
import pickle
import signal
import sys
import threading
import traceback
from importlib import import_module
from importlib.util import find_spec
from queue import SimpleQueue
from typing import IO, Any, NoReturn

from ipgfast.model.errors import SolverError

_LENGTH_BYTES = 8
#: Starts each message, which sets it apart from anything printed while the interpreter started.
_MARKER = b"ipgfast message\n"


class Unsendable(Exception):
    """A task cannot be rebuilt in another process: it holds a lambda, for instance."""


def pack(value: Any) -> bytes:
    """Pickle a value. cloudpickle, if at hand, also takes the functions of a script or notebook."""
    pickler = import_module("cloudpickle") if find_spec("cloudpickle") else pickle
    try:
        return bytes(pickler.dumps(value, pickle.HIGHEST_PROTOCOL))
    except Exception as error:
        raise Unsendable(str(error)) from None


def unpack_reply(message: bytes) -> Any:
    """Return or raise what the task did."""
    succeeded, value = pickle.loads(message)
    if not succeeded:
        raise value
    return value


def send(pipe: IO[bytes], message: bytes) -> None:
    pipe.write(_MARKER + len(message).to_bytes(_LENGTH_BYTES, "little"))
    pipe.write(message)
    pipe.flush()


def receive(pipe: IO[bytes]) -> bytes:
    while not (line := pipe.readline()).endswith(_MARKER):
        if not line:
            raise EOFError
    return _read(pipe, int.from_bytes(_read(pipe, _LENGTH_BYTES), "little"))


def serve() -> NoReturn:
    """Run the tasks that come on standard input, until it closes."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    requests, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    # The pipes are for messages alone, whatever a solver or a user's function prints or reads.
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    inbox: SimpleQueue[bytes] = SimpleQueue()
    threading.Thread(target=_listen, args=(requests, inbox), daemon=True).start()
    try:
        while True:
            reply = _answer(inbox.get())
            sys.stdout.flush()
            send(replies, reply)
    finally:
        os._exit(1)


def _read(pipe: IO[bytes], size: int) -> bytes:
    data = pipe.read(size)
    if len(data) < size:
        raise EOFError
    return data


def _listen(requests: IO[bytes], inbox: SimpleQueue[bytes]) -> NoReturn:
    """The pipe closes when the parent ends, however it does, and that ends even a busy worker."""
    try:
        while True:
            inbox.put(receive(requests))
    finally:
        os._exit(0)


def _answer(message: bytes) -> bytes:
    try:
        task = pickle.loads(message)
    except Exception as error:
        return pack((False, Unsendable(str(error))))
    try:
        return pack((True, task()))
    except Exception as error:
        return _failure(error)


def _failure(error: Exception) -> bytes:
    """The error itself if it survives pickling, and its text otherwise."""
    trace = "".join(traceback.format_exception(error))
    error.add_note(f"In the worker:\n{trace}")
    try:
        reply = pack((False, error))
        pickle.loads(reply)
    except Exception:
        return pack((False, SolverError(f"{type(error).__name__}: {error}")))
    return reply
