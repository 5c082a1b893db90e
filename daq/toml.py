"""TOML files as editors save them."""

import codecs
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from towlab.daq.errors import InputError

MAX_BYTES = 4_000_000


def read_text(path: Path) -> str:
    if not path.is_file():
        raise InputError(f"{path}: no such file; check the path")
    if path.stat().st_size > MAX_BYTES:
        raise InputError(f"{path} is over {MAX_BYTES // 10**6} MB, too large for a settings file")
    data = path.read_bytes()
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        text = data.decode("utf-16", errors="replace")
    else:
        try:
            text = data.decode("utf-8-sig")
        except UnicodeDecodeError:  # Notepad's "ANSI", with a ° in a unit
            text = data.decode("cp1252", errors="replace")
    return text.replace("\r\n", "\n").replace("\r", "\n")


def parse(text: str, path: Path) -> dict[str, Any]:
    try:
        return tomllib.loads(text)
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise InputError(
            f"{path} is not valid TOML: {error}; text needs straight quotes, numbers a decimal "
            "point, and a path with backslashes single quotes"
        ) from None


def read(path: Path) -> dict[str, Any]:
    return parse(read_text(path), path)


def write(path: Path, values: Mapping[str, Any]) -> None:
    import tomli_w

    path.write_text(tomli_w.dumps(values), encoding="utf-8")
