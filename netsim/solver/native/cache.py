"""Keeps compiled machine code in files, so that later runs need not compile.

Running the wrong machine code could crash or give wrong numbers. So a file is used only if it is whole, was made from
this source for this machine, and cannot have been written by a stranger.

An entry is found by the function's name and a *key*, which names the processor and the types of the arguments. Its file
holds a SHA-256 checksum and then the *payload*: the entry's byte strings in hexadecimal, with spaces between them.
"""

import functools
import hashlib
import os
import stat
import sys
from contextlib import suppress
from importlib.util import find_spec

_SOLVER_FOLDER = os.path.dirname(os.path.dirname(__file__))
_COMPILED_FOLDERS = ("kernel", "native", "symbolic")
_CHECKSUM_BYTES = 32  # the length of a SHA-256 digest
# A digest in a file's name is cut to this many hexadecimal digits. Those 64 bits are enough to keep names apart.
_NAME_DIGITS = 16
# Only its owner may write a cache file. `read` refuses one that anybody may write.
_FILE_MODE = 0o644
# numba also reads its settings from this file, in the current folder.
_NUMBA_SETTINGS_FILE = ".numba_config.yaml"
# These settings are known to leave the machine code as it is. Any other might change it, as NUMBA_OPT does.
_HARMLESS_SETTINGS = ("NUMBA_CACHE_DIR", "NUMBA_DISABLE_JIT", "NUMBA_NUM_THREADS", "NUMBA_THREADING_", "NUMBA_CUDA_")


@functools.cache
def source_digest() -> str:
    """Return a digest of all that the machine code is made from: the source, and the tools' versions and settings.

    It is a part of each cache file's name, so that code from before any change to those is never loaded.
    """
    digest = hashlib.sha256(ascii((sys.version, _numba_settings())).encode())
    for path in [*_source_files(), *_version_files(), _NUMBA_SETTINGS_FILE]:
        # A file that is missing, as the settings file usually is, adds nothing.
        with suppress(OSError), open(path, "rb") as stream:
            digest.update(stream.read())
    return digest.hexdigest()[:_NAME_DIGITS]


def _source_files() -> list[str]:
    """Return the paths of the modules that go into the machine code, in a fixed order so that their digest repeats."""
    paths = []
    for folder_name in _COMPILED_FOLDERS:
        folder = os.path.join(_SOLVER_FOLDER, folder_name)
        paths += [os.path.join(folder, name) for name in sorted(os.listdir(folder)) if name.endswith(".py")]
    # The compiled code also takes constants from primitives.py, such as the codes of the element kinds.
    return [*paths, os.path.join(_SOLVER_FOLDER, "primitives.py")]


def _version_files() -> list[str]:
    """Return the files that state numba's and llvmlite's versions. Reading them avoids the slow import of numba."""
    paths = []
    for package in ("numba", "llvmlite"):
        spec = find_spec(package)
        if spec and spec.origin:
            paths.append(os.path.join(os.path.dirname(spec.origin), "_version.py"))
    return paths


def _numba_settings() -> list[tuple[str, str]]:
    """Return numba's environment variables that may change the machine code, for `source_digest` to include."""
    names = sorted(name for name in os.environ if name.startswith("NUMBA_"))
    return [(name, os.environ[name]) for name in names if not name.startswith(_HARMLESS_SETTINGS)]


def _cache_folders() -> list[str]:
    """Return the folders to try, in order: the one that the user chose, or else the package's and then the user's."""
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        return [os.path.join(chosen, "netsim")]
    user_cache = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    return [os.path.join(_SOLVER_FOLDER, "__pycache__"), os.path.join(user_cache, "netsim")]


def _name_prefix(function: str) -> str:
    """Return how the name of every file starts that holds this function, compiled from the present source."""
    return f"{function}-{source_digest()}-"


def _file_name(function: str, key: str) -> str:
    """Return the name of an entry's file, which differs for each function, version of the source and key."""
    key_digest = hashlib.sha256(key.encode()).hexdigest()[:_NAME_DIGITS]
    return f"{_name_prefix(function)}{key_digest}.code"


def _checksum(file_name: str, key: str, payload: bytes) -> bytes:
    """Return a file's checksum. It covers the name and the key too, so that a renamed file fails like a damaged one."""
    return hashlib.sha256(f"{file_name} {key} ".encode() + payload).digest()


def _has_trusted_owner(status: os.stat_result) -> bool:
    """Return whether a cache file is safe to run as machine code, since no stranger can have written it.

    It must belong to this user, or to the owner of the package, whose code is being run anyway. And it must not be
    writable by everybody.
    """
    package_owner = os.stat(__file__).st_uid
    is_world_writable = status.st_mode & stat.S_IWOTH
    return status.st_uid in (os.getuid(), package_owner) and not is_world_writable


def may_hold(function: str) -> bool:
    """Return whether the cache has this function under any key, as a quick guess at whether it must be compiled.

    It looks at the files' names alone, since finding the processor for the key would mean loading llvmlite.
    """
    for folder in _cache_folders():
        with suppress(OSError):
            if any(name.startswith(_name_prefix(function)) for name in os.listdir(folder)):
                return True
    return False


def read(function: str, key: str) -> list[bytes] | None:
    """Return the byte strings that were cached for this function and key, or None if no file can be trusted."""
    name = _file_name(function, key)
    for folder in _cache_folders():
        with suppress(OSError), open(os.path.join(folder, name), "rb") as stream:
            status = os.fstat(stream.fileno())
            checksum = stream.read(_CHECKSUM_BYTES)
            payload = stream.read()
            if _has_trusted_owner(status) and checksum == _checksum(name, key, payload):
                return [bytes.fromhex(part) for part in payload.decode().split()]
    return None


def write(function: str, key: str, parts: list[bytes]) -> None:
    """Save an entry in the first folder that can be written. If none can, the next run merely compiles again."""
    name = _file_name(function, key)
    payload = " ".join(part.hex() for part in parts).encode()
    for folder in _cache_folders():
        # The file is written under a random name and then renamed, so that no other process sees half of it.
        temporary = os.path.join(folder, f".{os.urandom(6).hex()}.tmp")
        try:
            os.makedirs(folder, exist_ok=True)
            descriptor = os.open(temporary, os.O_WRONLY | os.O_CREAT | os.O_EXCL, _FILE_MODE)
            with open(descriptor, "wb") as stream:
                stream.write(_checksum(name, key, payload) + payload)
            os.replace(temporary, os.path.join(folder, name))
        except OSError:
            with suppress(OSError):
                os.unlink(temporary)
        else:
            return
