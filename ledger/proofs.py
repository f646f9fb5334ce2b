"""What can be shown without the ledger: that it holds one entry, or that it only grew."""

import json
import re
import time
from collections.abc import Sequence
from dataclasses import dataclass

from ledger import schema
from ledger.entries import Entry, parse_entry
from ledger.errors import InputError, IntegrityError, Problem
from ledger.history import History
from ledger.home import ORIGIN, Memory, lock
from ledger.keys import PublicKey, Signer
from ledger.merkle import leaf_hash, verify_consistency, verify_inclusion
from ledger.notes import Checkpoint, Note, from_base64, parse_checkpoint, to_base64

_COSIGNED = "cosigned"


@dataclass(frozen=True)
class Proven:
    entry: Entry
    checkpoint: Checkpoint
    signer: str | None  # None when no key was given


def prove(history: History, seq: int) -> str:
    """One entry, the hashes that lead from it to the root, and the latest checkpoint, as JSON."""
    size = history.signed_size
    if not 0 <= seq < size:
        raise InputError(Problem(history.place, f"has no entry {seq}.", f"Its entries are 0 to {size - 1}."))
    proof = {
        "format": 1,
        "entry": history.entries[seq].line.decode(),
        "path": [to_base64(node) for node in history.tree.inclusion(seq, size)],
        "checkpoint": history.checkpoint,
    }
    return json.dumps(proof, indent=2) + "\n"


def check_proof(text: str, trust: Sequence[PublicKey] = ()) -> Proven:
    try:
        proof = json.loads(text)
        schema.require("proof", proof)
        checkpoint, note = parse_checkpoint(proof["checkpoint"])
        entry = parse_entry(proof["entry"].encode())
        path = [from_base64(node) for node in proof["path"]]
    except (ValueError, RecursionError) as error:
        raise IntegrityError(f"The proof is unreadable: {error}.") from None
    signer = _trusted_signer(note, trust) if trust else None
    verify_inclusion(leaf_hash(entry.line), entry.seq, checkpoint.size, path, checkpoint.root)
    return Proven(entry, checkpoint, signer)


def checkpoint_since(history: History, old: int) -> str:
    """The latest checkpoint, under a proof that it extends an earlier size (as in c2sp.org/tlog-witness)."""
    size = history.signed_size
    if not 0 < old <= size:
        raise InputError(
            Problem(history.place, f"has {size} entries, so it cannot extend a checkpoint of {old}.")
        )
    path = "".join(f"{to_base64(node)}\n" for node in history.tree.consistency(old, size))
    return f"old {old}\n{path}\n{history.checkpoint}"


def cosign(source: History | str, signer: Signer, trust: Sequence[PublicKey] = ()) -> str:
    """Cosigns a history's checkpoint, or one given as text, if it extends the last that this user cosigned.

    A history is already verified. Text must be signed by a trusted key.
    """
    text = source.checkpoint if isinstance(source, History) else source
    old, path, checkpoint, note = _parse_request(text)
    if not isinstance(source, History):
        _trusted_signer(note, trust)
    with lock(f"{_COSIGNED} {checkpoint.origin}"):
        memory = Memory(checkpoint.origin, _COSIGNED)
        if last := memory.recall():
            try:
                if isinstance(source, History):
                    source.require_extends(last.note)
                else:
                    _require_growth(_parse_request(last.note)[2], checkpoint, old, path)
            except IntegrityError as error:
                raise IntegrityError(
                    f"{error}\n  You cosigned that one, and your copy is {last.path}."
                ) from None
        cosigned = str(note.cosign(signer, int(time.time())))
        memory.keep(checkpoint.size, cosigned)  # first, so that no cosignature is ever out and forgotten
    return cosigned


def _parse_request(text: str) -> tuple[int | None, list[bytes], Checkpoint, Note]:
    try:
        proof = re.match(r"old ([0-9]{1,16})\n((?:\S+\n){0,64})\n", text)
        checkpoint, note = parse_checkpoint(text[proof.end() :] if proof else text)
        if not ORIGIN.fullmatch(checkpoint.origin):
            raise ValueError("its origin is not a ledger's")
        if proof:
            return int(proof[1]), [from_base64(node) for node in proof[2].split()], checkpoint, note
    except ValueError as error:
        raise IntegrityError(f"The checkpoint is unreadable: {error}.") from None
    return None, [], checkpoint, note


def _require_growth(last: Checkpoint, new: Checkpoint, old: int | None, path: list[bytes]) -> None:
    if new.size > last.size and old != last.size:
        cause = f"You last cosigned this ledger at {last.size} entries, and nothing shows that it only grew."
        cure = f"Ask for its package, or for the output of: offsetledger checkpoint --since {last.size}"
        raise InputError(Problem("", cause, cure))
    verify_consistency(last.size, last.root, new.size, new.root, path if new.size > last.size else [])


def _trusted_signer(note: Note, trust: Sequence[PublicKey]) -> str:
    for key in trust:
        if name := note.signed_by(key):
            return f"{name} (key {key.fingerprint[:16]})"
    raise IntegrityError("The checkpoint was changed, or is not signed by a key that you trust.")
