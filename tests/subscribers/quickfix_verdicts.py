"""Prints QuickFIX's verdict on each line of input. It can abort, so it has its own process."""

import sys
from pathlib import Path

import quickfix

folder = Path(sys.prefix, "share", "quickfix")
transport = quickfix.DataDictionary(str(folder / "FIXT11.xml"))
application = quickfix.DataDictionary(str(folder / "FIX50SP2.xml"))

for line in sys.stdin:
    message = quickfix.Message(line.rstrip("\n"), transport, application, True)
    quickfix.DataDictionary.validate(message, transport, application)
    print("accepted", flush=True)
