"""One decoder for each format of message. `choice.py` says which one reads which message."""
