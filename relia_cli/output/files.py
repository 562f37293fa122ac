"""Files that are written whole or not at all."""

import os
import stat
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import BinaryIO

from relia_cli.errors import InputError, quoted


@contextmanager
def whole_file(path: str) -> Iterator[BinaryIO]:
    """Write beside `path`, and move into place only when all went well."""
    target = os.path.realpath(path)
    draft = os.path.join(os.path.dirname(target), f".relia-{os.getpid()}-{os.urandom(4).hex()}.tmp")
    try:
        if os.path.exists(path) and not os.path.isfile(path):  # a device or a pipe cannot be replaced
            with open(path, "wb") as stream:
                yield stream
            return
        with open(draft, "xb") as stream:
            yield stream
        if os.path.exists(target):
            os.chmod(draft, stat.S_IMODE(os.stat(target).st_mode))
        os.replace(draft, target)
    except BrokenPipeError:
        raise
    except OSError as error:
        raise InputError(f"cannot write {quoted(path)}: {error.strerror}. Choose another place.") from None
    finally:
        with suppress(OSError):
            os.unlink(draft)
