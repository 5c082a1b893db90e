"""Small files in other recorders' formats."""

import struct

import numpy as np


def table(times, values, places=6, head="time [s],drag [N]"):
    rows = (
        f"{t:.{places}f},{v!r}\n" for t, v in zip(times, np.asarray(values).tolist(), strict=True)
    )
    return f"{head}\n{''.join(rows)}"


def lvm(segments, step="0,010000", x_columns="No"):
    """`segments` are (seconds past noon, values)."""
    lines = ["LabVIEW Measurement\t", "Separator\tTab", "Decimal_Separator\t,",
             "Multi_Headings\tYes", f"X_Columns\t{x_columns}", "Operator\tJosé",
             "***End_of_Header***\t"]  # fmt: skip
    for second, values in segments:
        lines += ["\t", "Channels\t1\t", f"Samples\t{len(values)}\t", "Date\t2024/03/01\t",
                  f"Time\t12:00:{second:09.6f}\t".replace(".", ","), "Y_Unit_Label\tNewtons\t",
                  "X_Dimension\tTime\t", "X0\t0,0000000000000000E+0\t", f"Delta_X\t{step}\t",
                  "***End_of_Header***\t\t", "X_Value\tdrag\tComment"]  # fmt: skip
        for index, value in enumerate(values):
            x = f"{index / 100:.6f}" if x_columns == "One" else ""
            lines.append(f"{x}\t{value:.6f}".replace(".", ","))
    return ("\r\n".join(lines) + "\r\n").encode("cp1252")


def catman_text(channels):
    """`channels` are (name, unit, step in ms, values), and times are rounded to 0.01 s."""
    count = max(len(channel[3]) for channel in channels)
    lines = ["HBM_CATMAN_DATAFILE_40", "", "01.03.2024", "12:00", f"CHANNELS: {len(channels)}",
             "SEPARATOR: 9", f"MAXLINES: {count}   ", ""]  # fmt: skip
    for cells in zip(
        *((n, u, "T0 =01.03.2024 12:00:00", f"dt ={dt} ms", "-") for n, u, dt, _ in channels),
        strict=True,
    ):
        lines.append("\t".join(cells))
    lines.append("")
    for row in range(count):
        cells = (
            f"{v[row]:.{2 if u == 's' else 4}f}" if row < len(v) else "" for _, u, _, v in channels
        )
        lines.append("".join(f"{cell}\t" for cell in cells).replace(".", ","))
    return ("\r\n".join(lines) + "\r\n").encode("cp1252")


def catman_binary(channels):
    """As `catman_text`, in eight bytes a sample."""

    def text(words):
        return struct.pack("<H", len(words)) + words.encode("cp1252")

    head = text("") * 33 + struct.pack("<HI", len(channels), 0) + bytes(4 * len(channels) + 4)
    for number, (name, unit, step, values) in enumerate(channels):
        head += struct.pack("<hI", number, len(values)) + text(name) + text(unit) + text("")
        head += struct.pack("<hhdIdd", 0, 8, 45352.5, 148, 45352.5, step) + bytes(132 + 11)
    data = b"".join(np.asarray(channel[3], "<f8").tobytes() for channel in channels)
    return struct.pack("<hI", 5012, len(head) + 6) + head + data


def tdms(path, channels, segments=1):
    """`channels` are (name, properties, values)."""
    from nptdms import ChannelObject, TdmsWriter

    with TdmsWriter(str(path)) as writer:
        for part in range(segments):
            writer.write_segment([
                ChannelObject("tow", name, np.array_split(values, segments)[part], about)
                for name, about, values in channels
            ])  # fmt: skip
    return path
