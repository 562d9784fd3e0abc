"""Digests of data, parameters and code: what decides whether stored work may be reused."""

from typing import Any
from uuid import uuid4

from emoframe.fingerprint.files import checksum
from emoframe.fingerprint.modules import environment
from emoframe.fingerprint.modules import library_versions as library_versions
from emoframe.fingerprint.objects import Digester

__all__ = ["checksum", "fingerprint"]


def fingerprint(*items: Any) -> str:
    """Digest values, arrays, estimators and functions, with all the code and data they reach.

    A path to a file counts as the file's content. Items that reach something which cannot be
    digested, such as an open file or ``eval``, get a new key at every call, so that nothing
    stored is found under it. Compute a key once, and derive further keys from it.
    """
    digester = Digester()
    try:
        return digester.digest([environment(), digester.digest(items), digester.named()]).hex()[:32]
    except Exception:
        # Taking an object apart runs its own code, which may refuse with any error.
        return uuid4().hex
