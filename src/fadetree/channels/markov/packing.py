"""Bytes as text in a JSON file: compressed by zlib, in Base64."""

import base64
import zlib


def pack(raw: bytes) -> str:
    """The text."""
    return base64.b64encode(zlib.compress(raw, 1)).decode()


def unpack(text: str, most: int) -> bytes:
    """The bytes, or none if they are damaged or more than `most`."""
    unpacker = zlib.decompressobj()
    try:
        raw = unpacker.decompress(base64.b64decode(text, validate=True), most + 1)
    except (ValueError, zlib.error):
        return b""
    return raw if unpacker.eof and len(raw) <= most else b""
