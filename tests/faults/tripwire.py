"""`strikeline`, with traps that spring in the middle of publishing.

The file at FAULT_TRAP names one, such as `kill list before_commit`. It is removed when it springs.
"""

import os
import signal
from pathlib import Path

from aiokafka import AIOKafkaProducer

from streams.cli.main import main

TRAP = Path(os.environ["FAULT_TRAP"])


def spring(moment):
    action, _, when = (TRAP.read_text() if TRAP.exists() else "").partition(" ")
    if when == moment:
        TRAP.unlink()
        os.kill(os.getpid(), signal.SIGKILL if action == "kill" else signal.SIGSTOP)


def trapped(step):
    original = getattr(AIOKafkaProducer, f"{step}_transaction")

    async def call(producer):
        is_listing = ".list." in producer._txn_manager.transactional_id
        stage = "list" if is_listing else "track"
        spring(f"{stage} before_{step}")
        await original(producer)
        spring(f"{stage} after_{step}")

    setattr(AIOKafkaProducer, f"{step}_transaction", call)


trapped("begin")
trapped("commit")
main()
