"""Ed25519 keys in PEM files. A name and a role may stand above the PEM block, where openssl ignores them."""

import getpass
import re
import unicodedata
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from hashlib import sha256
from pathlib import Path

from cryptography.exceptions import InvalidSignature, UnsupportedAlgorithm
from cryptography.hazmat.primitives import serialization
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey, Ed25519PublicKey

from ledger.atomic import write_atomic
from ledger.errors import InputError, Problem, nearest
from ledger.home import own_key_path
from ledger.small_files import read_text

ROLES = ("developer", "verifier", "auditor")
NAME = re.compile(r"[A-Za-z0-9][A-Za-z0-9._@-]{0,63}")
KEY_FILE_LIMIT = 64 * 1024

Passphrase = str | Callable[[], str] | None


@dataclass(frozen=True)
class PublicKey:
    raw: bytes

    @property
    def pem(self) -> bytes:
        return self._encoded(serialization.Encoding.PEM)

    @property
    def fingerprint(self) -> str:
        """What `openssl pkey -pubin -in signer.pub -outform DER | sha256sum` prints."""
        return sha256(self._encoded(serialization.Encoding.DER)).hexdigest()

    def signed(self, message: bytes, signature: bytes) -> bool:
        try:
            Ed25519PublicKey.from_public_bytes(self.raw).verify(signature, message)
        except InvalidSignature:
            return False
        return True

    def _encoded(self, encoding: serialization.Encoding) -> bytes:
        key = Ed25519PublicKey.from_public_bytes(self.raw)
        return key.public_bytes(encoding, serialization.PublicFormat.SubjectPublicKeyInfo)


@dataclass(frozen=True)
class Signer:
    """A private key. The name and role are those it takes when it starts a ledger."""

    name: str
    private: Ed25519PrivateKey = field(default_factory=Ed25519PrivateKey.generate, repr=False)
    role: str = "developer"

    @property
    def public(self) -> PublicKey:
        return PublicKey(self.private.public_key().public_bytes_raw())

    def sign(self, message: bytes) -> bytes:
        return self.private.sign(message)


def plain_name(text: str) -> str:
    """A name that is safe in a signed note and as a file's name: "Renée Roy" becomes "Renee-Roy"."""
    letters = unicodedata.normalize("NFKD", text).encode("ascii", "ignore").decode()
    return re.sub(r"[^A-Za-z0-9._@-]+", "-", letters).strip("._@-")[:48] or "signer"


def require_role(role: str) -> str:
    if role not in ROLES:
        raise InputError(Problem("", f'the role "{role}" is unknown.', nearest(role, ROLES)))
    return role


def create_signer(
    path: Path, name: str | None = None, role: str = "developer", passphrase: str | None = None
) -> Signer:
    """A new key. An existing file is never overwritten."""
    signer = Signer(plain_name(name or _user_name()), role=require_role(role))
    try:
        save_signer(path, signer, passphrase, overwrite=False)
    except FileExistsError:
        cure = "A key is never overwritten. Give the new one another file with --key FILE."
        raise InputError(Problem(str(path), "already exists.", cure)) from None
    return signer


def save_signer(path: Path, signer: Signer, passphrase: str | None, *, overwrite: bool) -> None:
    encryption: serialization.KeySerializationEncryption = serialization.NoEncryption()
    if passphrase:
        encryption = serialization.BestAvailableEncryption(_secret(passphrase))
    pem = signer.private.private_bytes(
        serialization.Encoding.PEM, serialization.PrivateFormat.PKCS8, encryption
    )
    labels = f"Name: {signer.name}\nRole: {signer.role}\n".encode()
    write_atomic(path, labels + pem, private=True, overwrite=overwrite)


def load_signer(path: Path | None = None, passphrase: Passphrase = None) -> Signer:
    """The key in a PKCS#8 PEM file or, with no path, the user's own, which is made on first use.

    A callable passphrase is called only if the key has one.
    """
    if path is None:
        path = own_key_path()
        if not path.exists():
            with suppress(FileExistsError):  # another process made it first, and that one stands
                new = passphrase if isinstance(passphrase, str) else None
                save_signer(path, Signer(plain_name(_user_name())), new, overwrite=False)
    data = _read(path)
    secret = None
    if b"ENCRYPTED" in data.partition(b"-----BEGIN")[2][:80]:
        if not (given := passphrase() if callable(passphrase) else passphrase):
            cure = "Set OFFSETLEDGER_PASSPHRASE, or run in a terminal to be asked for it."
            raise InputError(Problem(str(path), "this key needs its passphrase.", cure))
        secret = _secret(given)
    try:
        key = serialization.load_pem_private_key(data, secret)
    except (ValueError, TypeError, UnsupportedAlgorithm):
        if secret:
            raise InputError(Problem(str(path), "the passphrase is wrong.")) from None
        key = None
    if not isinstance(key, Ed25519PrivateKey):
        what = (
            "a public key, which cannot sign"
            if b"PUBLIC KEY" in data
            else "not an Ed25519 private key in PEM"
        )
        raise InputError(Problem(str(path), f"is {what}.", "Make a key with: offsetledger key create"))
    labels = dict(re.findall(r"(?m)^(Name|Role): *(.*?)\s*$", data.decode("utf-8", "replace")))
    return Signer(plain_name(labels.get("Name", path.stem)), key, require_role(labels.get("Role", ROLES[0])))


def parse_public_key(pem: bytes) -> PublicKey:
    try:
        key = serialization.load_pem_public_key(pem)
    except (ValueError, UnsupportedAlgorithm):
        key = None
    if not isinstance(key, Ed25519PublicKey):
        raise ValueError("not an Ed25519 public key in PEM")
    return PublicKey(key.public_bytes_raw())


def load_public_key(path: Path) -> PublicKey:
    data = _read(path)
    try:
        return parse_public_key(data)
    except ValueError as error:
        what = "a private key, which is never handed over" if b"PRIVATE KEY" in data else error
        cure = "Its owner gets the public key with: offsetledger key show --out signer.pub"
        raise InputError(Problem(str(path), f"is {what}.", cure)) from None


def _read(path: Path) -> bytes:
    return read_text(path, KEY_FILE_LIMIT, "a key").encode()


def _secret(passphrase: str) -> bytes:
    return passphrase.encode("utf-8", "surrogateescape")


def _user_name() -> str:
    try:
        return getpass.getuser()
    except (KeyError, OSError, ImportError):
        return "signer"
