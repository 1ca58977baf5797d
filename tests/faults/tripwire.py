"""`strikeline`, with traps that spring in the middle of recovering or publishing.

The file at FAULT_TRAP names one, such as `kill list before_commit`. It is removed when it springs.
"""

import os
import signal
from contextlib import suppress
from pathlib import Path

from aiokafka import AIOKafkaProducer

from streams.cli.main import main

TRAP = Path(os.environ["FAULT_TRAP"])


def spring(moment):
    with suppress(FileNotFoundError):
        action, _, when = TRAP.read_text().partition(" ")
        if when == moment:
            TRAP.unlink()
            os.kill(os.getpid(), signal.SIGKILL if action == "kill" else signal.SIGSTOP)


def trapped(step, method):
    original = getattr(AIOKafkaProducer, method)

    async def call(producer):
        name = producer._txn_manager and producer._txn_manager.transactional_id
        stage = name and name.split(".")[-2]
        spring(f"{stage} before_{step}")
        await original(producer)
        spring(f"{stage} after_{step}")

    setattr(AIOKafkaProducer, method, call)


trapped("fence", "start")
trapped("begin", "begin_transaction")
trapped("commit", "commit_transaction")
main()
