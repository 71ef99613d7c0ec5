"""Takes arrays out of an NPZ file, which is a ZIP archive of NumPy's .npy files.

numpy.load trusts the sizes that a file states, so a small damaged file could make it exhaust the memory. Here each size
is checked first, and every fault becomes a message that a user can act on.
"""

import io
import math
from collections.abc import Callable
from typing import Any
from zipfile import ZipFile, ZipInfo

from numpy.lib import format as npy

from netsim import limits
from netsim.errors import NetsimError

_ENCRYPTED_FLAG = 0x1  # the bit that ZIP sets among the flags of an encrypted member
_BYTES_PER_COMPLEX = 16
_TOO_LARGE = f"this unpacks to more than the limit of {limits.RESULT_BYTES >> 30} GiB"


def unpack_arrays(data: bytes, is_wanted: Callable[[str], object]) -> dict[str, Any]:
    """Return by name those arrays of an NPZ file whose names pass `is_wanted`. The others are never unpacked.

    Raises NetsimError if the file is damaged, or would unpack to more than the limit.
    """
    try:
        with ZipFile(io.BytesIO(data)) as archive:
            members = {member.filename.removesuffix(".npy"): member for member in archive.infolist()}
            if sum(member.file_size for member in members.values()) > limits.RESULT_BYTES:
                raise NetsimError(_TOO_LARGE)
            return {name: _read_array(archive, member) for name, member in members.items() if is_wanted(name)}
    except NetsimError:
        raise
    except MemoryError:
        raise NetsimError("this unpacks to more than the memory that is free") from None
    except NotImplementedError:
        raise NetsimError("this is packed by a method that cannot be read; save it again with numpy.savez") from None
    except Exception:  # zipfile, each decompressor and NumPy's header parser have errors of their own
        raise NetsimError("this is not a result with the arrays f, s and z0: it is damaged, or no NPZ file") from None


def _read_array(archive: ZipFile, member: ZipInfo) -> Any:
    """Read one .npy member, once its header has shown that it holds plain values and that they fit the limit."""
    if member.flag_bits & _ENCRYPTED_FLAG:
        raise NetsimError("this is encrypted; save it again with no password")
    with archive.open(member) as stream:
        # The magic string at the start gives the version of the .npy format, on which the header's layout depends.
        read_header = npy.read_array_header_1_0 if npy.read_magic(stream) == (1, 0) else npy.read_array_header_2_0
        shape, _, dtype = read_header(stream)
        entries = math.prod(shape)
        if dtype.hasobject:
            raise NetsimError(f"{member.filename} holds Python objects, which are never loaded")
        # Check the stated shape here, as NumPy would set the memory aside before it finds that the values are missing.
        bytes_after_header = member.file_size - stream.tell()
        if entries * dtype.itemsize != bytes_after_header:
            raise NetsimError(f"{member.filename} is damaged: its size does not fit the shape {shape} that it states")
        # However small its entries are in the file, they may be converted to complex numbers later.
        if entries * _BYTES_PER_COMPLEX > limits.RESULT_BYTES:
            raise NetsimError(_TOO_LARGE)
        stream.seek(0)
        return npy.read_array(stream, allow_pickle=False)
