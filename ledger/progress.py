"""Says what long work is doing. The command line shows it on a terminal; a program may log it."""

import logging

LOGGER = logging.getLogger("offsetledger.progress")


def stage(doing: str) -> None:
    LOGGER.info("%s", doing)
