"""The streams' decoders, on bytes built from the makers' rules, cut anywhere, and on noise."""

import struct

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from towlab.instruments import NO_READING, OVERLOAD, Block, DeviceError, Lapse, LineDecoder
from towlab.instruments.di2108 import Di2108Decoder
from towlab.instruments.gsv8 import Gsv8Decoder
from towlab.instruments.lines import LONGEST_LINE
from towlab.instruments.mark10 import newtons
from towlab.instruments.qsb import QsbDecoder
from towlab.instruments.toughsonic import counts

from support.devices import make_driver

FRAME = bytes.fromhex("AA 11 B0 3F 80 00 00 BF 00 00 00 85")


def gsv8():
    return Gsv8Decoder([0, 1], [3.5, 3.5], [0, 0])


def frame(status, *values):
    return bytes([0xAA, 0x11, status]) + struct.pack(">2f", *values) + b"\x85"


def qsb_line(count, tick):
    return b"s 0E %08X %08X !\r\n" % (count, tick)


# A decoder, a stream, and its rows.
STREAMS = {
    "gsv8": (
        gsv8,
        FRAME + bytes.fromhex("AA 50 00 85  AA 11 B0 AA 11 B0 85 85 AA 11 B0 85") + FRAME,
        [[1, -0.5], struct.unpack(">2f", bytes.fromhex("AA11B085 85AA11B0")), [1, -0.5]],
    ),
    "di2108": (
        lambda: Di2108Decoder(["0", "1", "rate", "counter"], 4),
        bytes.fromhex("00 40 00 E0 00 00 03 80") * 2,
        [[16_384, -8192, 0, 3]] * 2,
    ),
    "qsb": (
        lambda: QsbDecoder(1),
        b"s 0E 000001F4 00000200 !\r\ns0EFFFFFFFE00000201!\n",
        [[500], [-2]],
    ),
    "toughsonic": (lambda: LineDecoder(counts), b"817\r05817\r00012\r", [[5817], [12]]),
    "mark10": (
        lambda: LineDecoder(lambda line: [newtons(line)]),
        b"24 N\r\n1.724 N\r\n-2.500 kN\r\n1 lbF\r\n500 mN\r\n",
        [[1.724], [-2500], [4.4482216152605], [0.5]],
    ),
    "ascii": (
        lambda: LineDecoder(make_driver("ascii", ["2", "1"]).parse),
        b"5,6\n1.5,-2e3\n3,4\r\n",
        [[-2000, 1.5], [4, 3]],
    ),
}
streams = pytest.mark.parametrize(("make", "stream", "rows"), STREAMS.values(), ids=STREAMS)


def rows_of(items):
    return [row for item in items if isinstance(item, Block) for row in item.data.tolist()]


@streams
def test_a_stream_may_be_cut_at_any_byte(make, stream, rows):
    for cut in range(len(stream) + 1):
        decoder = make()
        items = [*decoder.feed(stream[:cut]), *decoder.feed(stream[cut:])]
        assert all(isinstance(item, Block) and not item.lost for item in items)
        np.testing.assert_allclose(rows_of(items), rows, rtol=1e-12)


@streams
@given(data=st.data())
def test_noise_gives_the_same_result_however_it_is_cut(make, stream, rows, data):
    fragment = st.builds(lambda a, b: stream[a : a + b], st.integers(0, 40), st.integers(1, 60))
    pieces = data.draw(st.lists(st.binary(max_size=30) | fragment, max_size=25))
    piecemeal, whole = make(), make().feed(b"".join(pieces))
    items = [item for piece in pieces for item in piecemeal.feed(piece)]
    np.testing.assert_array_equal(rows_of(items), rows_of(whole))
    assert sum(isinstance(item, Lapse) for item in items) == sum(
        isinstance(item, Lapse) for item in whole
    )
    for block in (item for item in items if isinstance(item, Block)):
        assert np.isfinite(
            block.data if block.flags is None else block.data[block.flags == 0]
        ).all()


@streams
@pytest.mark.parametrize("filler", [b"1", b"\xaa\x11", b" ", b"s 0E ", b"st"])
def test_endless_noise_is_not_kept(make, stream, rows, filler):
    decoder = make()
    decoder.feed(stream)
    for _ in range(3):
        decoder.feed(filler * 2000)
        assert len(decoder.pending) <= LONGEST_LINE + 1


def test_gsv8_drops_only_the_broken_frame():
    items = gsv8().feed(frame(0xB0, 1, 2) + frame(0xB0, 3, 4)[:7] + frame(0xB0, 5, 6) * 2)
    assert [type(item) for item in items] == [Block, Lapse, Block]
    assert rows_of(items) == [[1, 2], [5, 6], [5, 6]]


def test_gsv8_lays_its_one_overload_flag_on_the_input_at_full_scale():
    stream = frame(0xB1, 1, -3.675) + frame(0xB1, 1, 2) + frame(0xB0, 3.6, np.nan)
    (block,) = gsv8().feed(stream)
    assert block.flags.tolist() == [[0, OVERLOAD], [OVERLOAD, OVERLOAD], [0, NO_READING]]


def test_gsv8_does_not_read_integer_frames_as_floats():
    assert rows_of(gsv8().feed(frame(0x90, 1, 2) * 3)) == []


def test_di2108_counter_goes_on_past_16_bits():
    true = np.arange(0, 200_000, 9000)
    stream = (true % 65_536 - 32_768).astype("<i2").tobytes()
    decoder = Di2108Decoder(["counter"], 1)
    assert rows_of(decoder.feed(stream[:21]) + decoder.feed(stream[21:])) == true[:, None].tolist()


def test_di2108_clips_at_both_rails_but_zero_hertz_is_a_reading():
    (block,) = Di2108Decoder(["0", "rate"], 2).feed(bytes.fromhex("0080 0080 FF7F FF7F"))
    assert block.flags.tolist() == [[OVERLOAD, 0], [OVERLOAD, OVERLOAD]]


@pytest.mark.parametrize("cut", range(11))
def test_di2108_overflow_text_is_never_data(cut):
    decoder, stream = Di2108Decoder(["0"], 1), b"\x01\x00\x02\x00stop 01"
    items = decoder.feed(stream[:cut]) + decoder.feed(stream[cut:])
    assert rows_of(items) == [[1], [2]]
    assert isinstance(items[-1], DeviceError)


def test_qsb_counts_missing_and_garbled_lines_by_their_stamps():
    lines = [qsb_line(n, (2**32 - 8 + 4 * n) % 2**32) for n in (0, 1, 2, 5, 6, 7)]
    lines[4] = lines[4].replace(b"0", b"?", 3)
    blocks = QsbDecoder(4).feed(b"".join(lines))
    found = [(block.lost, block.data[:, 0].tolist()) for block in blocks]
    assert found == [(0, [0, 1, 2]), (2, [5]), (1, [7])]


@pytest.mark.parametrize("tick", [5, 100, 0x70000000])
def test_qsb_does_not_trust_a_wild_stamp(tick):
    items = QsbDecoder(1).feed(qsb_line(1, 100) + qsb_line(2, tick))
    assert [type(item) for item in items] == [Block, Lapse, Block]
    assert items[2].lost == 0


def test_qsb_notices_its_reset():
    block, error = QsbDecoder(1).feed(qsb_line(1, 1) + b"QSB-D  0E!\r\n")
    assert rows_of([block]) == [[1]]
    assert "reset" in str(error)


def test_the_tail_of_a_line_cut_by_noise_is_not_a_reading():
    decoder = LineDecoder(lambda line: [newtons(line)], cut=False)
    assert rows_of(decoder.feed(b"-12.1 N\r\n-1\xff\n2.2 N\r\n-12.3 N\r\n")) == [[-12.1], [-12.3]]


def test_mark10_overload():
    assert newtons("OVER") == newtons("-550.0 N", capacity=499) == np.inf
    assert newtons("540.0 N", capacity=500) == 540


@pytest.mark.parametrize("line", ["*10", "1.724", "1.7.24 N", "2.5 Ncm", "1,724 N", "nan N"])
def test_mark10_takes_nothing_else_for_a_force(line):
    with pytest.raises(ValueError, match="not a force"):
        newtons(line)
