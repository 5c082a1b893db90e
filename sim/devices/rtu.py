"""Modbus RTU framing, as a device sees it."""


def _table_entry(value: int) -> int:
    for _ in range(8):
        value = value // 2 ^ 0xA001 * (value % 2)
    return value


_TABLE = [_table_entry(byte) for byte in range(256)]


def sealed(frame: bytes) -> bytes:
    """The frame with its CRC."""
    crc = 0xFFFF
    for byte in frame:
        crc = crc >> 8 ^ _TABLE[(crc ^ byte) & 0xFF]
    return frame + bytes([crc & 0xFF, crc >> 8])


def requests(data: bytes) -> tuple[list[bytes], bytes]:
    """The sound read requests in `data`, each without its CRC, and the bytes left over."""
    found, at = [], 0
    while len(data) - at >= 8:
        if sealed(data[at : at + 6]) == data[at : at + 8]:
            found.append(data[at : at + 6])
            at += 8
        else:
            at += 1
    return found, data[at:]
