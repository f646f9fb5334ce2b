"""The offsetledger command: parse, call, print."""
