"""The bundled data sets. Each .toml file in the folder describes those of one family."""

import json
import tomllib
from pathlib import Path

from relia_cli.errors import InputError, listing, quoted
from relia_cli.frozen import Value

_PACKAGE = Path(__file__).parent.parent
# Inside the package once installed; beside it in a checkout.
FOLDER = _PACKAGE / "sample_data" if (_PACKAGE / "sample_data").is_dir() else _PACKAGE.parent / "sample_data"


class Sample(Value):
    name: str
    about: str
    origin: str
    command: str

    @property
    def path(self) -> Path:
        return FOLDER / f"{self.name}.csv"


def samples() -> dict[str, Sample]:
    return {
        name: Sample(name, **entry)
        for catalogue in sorted(FOLDER.glob("*.toml"))
        for name, entry in tomllib.loads(catalogue.read_text(encoding="utf-8")).items()
    }


def bundled_study(name: str) -> bytes:
    """Its text, with the place of the samples filled in; empty if there is no such study."""
    known = {path.stem: path for path in (FOLDER / "studies").glob("*.toml")}
    if (path := known.get(name.removesuffix(".toml").replace("-", "_"))) is None:
        return b""
    return path.read_bytes().replace(b'data = ".."', b"data = " + json.dumps(str(FOLDER), ensure_ascii=False).encode())


def sample_named(name: str) -> Sample:
    known = samples()
    if chosen := known.get(name.removesuffix(".csv").replace("-", "_")):
        return chosen
    from difflib import get_close_matches

    near = get_close_matches(name, known) or list(known)
    raise InputError("there is no sample {}. Try {}; 'relia sample' lists them all.", quoted(name), listing(near))
