"""A decoder of sound codec streams that follows docs/codec-format.md, and reads its tables."""
import bisect
import functools
import itertools
import math
import re
import zlib
from collections import Counter, namedtuple

import numpy as np
import xxhash
import zstandard

from harness import SOURCE

Pass = namedtuple("Pass", "taps edge tail tighten weights")

# The parts of the format that have been met, so that a test can tell what it has covered.
met = Counter()


class Reader:
    def __init__(self, data):
        self.data, self.at = data, 0

    def take(self, size):
        self.at += size
        assert self.at <= len(self.data)
        return self.data[self.at - size:self.at]

    def array(self, kind, count):
        return np.frombuffer(self.take(count * np.dtype(kind).itemsize), kind)

    def one(self, kind):
        return self.array(kind, 1).item()

    def varint(self):
        byte = self.one("u1")
        return byte if byte < 128 else byte - 128 + (self.varint() << 7)

    def blob(self):
        return self.take(self.varint())


def signed(codes):
    return ((codes >> np.uint64(1)) ^ -(codes & np.uint64(1))).view("i8")


@functools.cache
def table(row, heavy):
    page = (SOURCE / "docs" / "codec-format.md").read_text()
    cells = re.search(rf"^\| {row} \| ([\d.]+) \| (\d+) \| ([\d.]+) \|$", page, re.M)
    width, power = (float(cells[3]), 1) if heavy else (float(cells[1]), int(cells[2]))
    weights, total = [], 0
    for i in range(32):
        distance = (i + 1) // 2 if row <= 13 else i + 0.5
        weight = 16 if i == 31 else 1
        for _ in range(power):
            weight /= 1 + distance * distance / width
        weights.append(weight)
        total += weight
    frequency = [1 + int(weight / total * 4064) for weight in weights[1:]]
    frequency.insert(0, 4096 - sum(frequency))
    return frequency, [0, *itertools.accumulate(frequency)]


def read_symbols(reader, classes):
    states = reader.array("<u4", reader.one("u1")).tolist()
    met[f"{len(states)} lanes"] += 1
    words = iter(np.frombuffer(reader.blob(), "<u2").tolist())
    groups = []
    for number, (scale, heavy) in enumerate(classes):
        frequency, start = table(scale if scale <= 15 else 14 + scale % 2, heavy)
        groups.append([0] * 32)
        for turn in range(32):
            lane, place = (32 * number + turn) % len(states), 2 * (turn % 16) + turn // 16
            slot = states[lane] % 4096
            symbol = bisect.bisect(start, slot) - 1
            state = states[lane] // 4096 * frequency[symbol] + slot - start[symbol]
            states[lane] = (state << 16) + next(words) if state < 2**15 else state
            groups[-1][8 * (place % 4) + place // 4] = symbol
    assert set(states) == {2**15} and next(words, None) is None
    return groups


def read_live_groups(reader, classes):
    groups = read_symbols(reader, classes)
    shifts = [max(scale - 12, 0) // 2 for scale, _ in classes]
    length = 4 * sum(shifts)
    rounds = reader.array("<u8", length // 64 * 8)
    streams = [int.from_bytes(rounds[i::8].tobytes() + reader.take((length % 64 + 7) // 8),
                              "little") for i in range(8)]
    escapes = Reader(reader.blob())
    for group, shift in zip(groups, shifts):
        for i, symbol in enumerate(group):
            symbol += escapes.varint() if symbol == 31 else 0
            group[i] = (symbol << shift) + (streams[i % 8] & (2**shift - 1))
            streams[i % 8] >>= shift
    met["escapes"] += escapes.at
    return groups


def read_sequence(reader, count):
    codes = []
    while len(codes) < count:
        groups = reader.varint()
        if groups <= 12:
            classes = [(byte % 128, byte // 128) for byte in reader.take(groups)]
        else:
            padded = (groups + 31) // 32 * 32
            side = read_sequence(reader, 2 * padded)
            classes = list(zip(signed(side[:groups]).cumsum().tolist(), side[padded:].tolist()))
        live = [each for each in classes if each[0]]
        decoded = iter(read_live_groups(reader, live) if live else [])
        for scale, _ in classes:
            codes += next(decoded) if scale else [0] * 32
    return np.array(codes[:count], "u8")


def read_piece(reader, size):
    method = reader.one("u1")
    met[f"piece {method}"] += 1
    if method < 2:
        return reader.take(1) * size if method else reader.take(size)
    data = zstandard.ZstdDecompressor().decompress(reader.blob(), max_output_size=size)
    if method == 2:
        return data
    width = 4 if method == 3 else 8
    whole = size // width * width
    planes = np.frombuffer(data[:whole], "u1").reshape(width, -1)
    steps = np.frombuffer(planes.T.tobytes(), f"<u{width}")
    return steps.cumsum(dtype=steps.dtype).tobytes() + data[whole:]


def read_pieces(reader, size, most):
    return b"".join(read_piece(reader, min(most, size - at)) for at in range(0, size, most))


def stencil(how, j, evens):
    """The first even point, and the weights."""
    before, after = j + 1, evens - j - 1
    if min(before, after) >= how.taps // 2:
        first, n = before - how.taps // 2, how.taps
    else:
        wanted = max(2 * min(before, after), min(how.edge, how.taps)) if after else how.tail
        n = min(wanted, evens)
        first = 0 if before <= after else evens - n
    return first, lagrange(n, j - first)


@functools.cache
def lagrange(n, j):
    return [math.prod(2 * (j - m) + 1 for m in range(n) if m != i) /
            math.prod(2 * (i - m) for m in range(n) if m != i) for i in range(n)]


class PredictedBox:
    def __init__(self, reader, mode, shape, single):
        self.mode, self.spare = mode, np.uint64(29 * single)
        self.step = reader.one("<f8") if mode != 4 else 1
        self.centre = reader.one("<f8")
        self.listed = []
        for _ in range(reader.one("u1")):
            a, b = reader.take(2)
            weights = reader.array("<i2", 5) / 4096 if a & 32 else None
            self.listed.append(Pass(2 * (a & 7), 2 * (a >> 3 & 3) + 2, b % 8 + 1, b >> 3, weights))
        self.values = np.zeros(shape)
        count = self.values.size
        self.codes = read_sequence(Reader(reader.take(reader.one("<u4"))), count)
        self.marks = read_sequence(Reader(reader.blob()), count) if mode != 2 else self.codes
        self.used = 0

    def pass_number(self, number):
        if number < len(self.listed):
            return self.listed[number]
        return self.listed[-1]._replace(weights=None) if self.listed else Pass(4, 2, 1, 0, None)

    def places_of_codes(self, height, width):
        places = np.zeros((height, width), int)
        for y, x in itertools.product(range(0, height, 32), range(0, width, 8)):
            strip = places[y:y + 32, x:x + 8]
            strip[:] = self.used + np.arange(strip.size).reshape(strip.shape)
            self.used += strip.size
        return places

    def restore(self, predicted, places, how):
        predicted = np.where(np.isfinite(predicted), predicted, 0.0)
        q, marks = signed(self.codes[places]), self.marks[places]
        step = self.step * (8 / (8 + how.tighten))
        if self.mode == 2:
            return predicted + q * step
        bits, one = np.abs(predicted).view("u8"), np.float64(1).view("u8")
        if self.mode == 4:
            bits = ((bits >> self.spare) + q.view("u8")) << self.spare
        else:
            t = (np.sqrt(3 * (bits % np.uint64(2**52) + one).view("f8") - 2) - 1) + q * step
            k = np.rint(t - 0.5)
            exponent = (bits >> np.uint64(52)) + k.astype("i8").view("u8")
            mantissa = 1 + ((t - k) * (2 + (t - k))) * (1.0 / 3)
            bits = mantissa.view("u8") - one + (exponent << np.uint64(52))
        size = np.where(marks & np.uint64(2), 0.0, np.abs(bits.view("f8")))
        return np.copysign(size, np.where(marks & np.uint64(1), -predicted, predicted))

    def interpolate(self, how, j, evens):
        first, weights = stencil(how, j, len(evens))
        if not weights:
            return np.full(evens.shape[1:], self.centre)
        return functools.reduce(np.add, (w * evens[first + i] for i, w in enumerate(weights)))

    def decode_plane(self, target, interpolated, how, details):
        """`details` holds the pass's rows so far."""
        height, later = len(target), len(details) > 0
        for y, places in enumerate(self.places_of_codes(*target.shape)):
            predicted = interpolated[y]
            if how.weights is not None:
                met["history"] += 1
                c = height if later else min(y, 1)
                a = 1 if y else c
                a, b, c, d = (details[-back] if back else np.zeros(len(places)) for back in
                              (a, 2 if y > 1 else a, c, height + 1 if later and y else c))
                w, wide = how.weights, np.pad(a, 1, "edge")
                predicted = predicted + (((w[0] * a + w[1] * b) + (w[2] * c + w[3] * d)) +
                                         w[4] * (wide[:-2] + wide[2:]))
            target[y] = self.restore(predicted, places, how)
            details.append(target[y] - interpolated[y])

    def decode_level(self, grid, passes):
        """Axes are NumPy's: z is 0, and x is 2."""
        details, odd = {0: [], 1: [], 2: []}, 0
        for k, plane in enumerate(grid[::2]):
            if 2 in passes:
                target, evens = plane[::2, 1::2], plane[::2, ::2].T
                columns = [self.interpolate(passes[2], j, evens) for j in range(target.shape[1])]
                self.decode_plane(target, np.array(columns).T, passes[2], details[2])
            if 1 in passes:
                rows = [self.interpolate(passes[1], j, plane[::2]) for j in range(len(plane) // 2)]
                self.decode_plane(plane[1::2], rows, passes[1], details[1])
            while odd < len(grid) // 2:
                first, weights = stencil(passes[0], odd, len(grid[::2]))
                if first + len(weights) > k + 1:
                    break
                self.decode_plane(grid[2 * odd + 1], self.interpolate(passes[0], odd, grid[::2]),
                                  passes[0], details[0])
                odd += 1

    def decode(self):
        levels, grid, numbers = [], self.values, itertools.count()
        while grid.size > 1:
            levels.append((grid, {axis: self.pass_number(next(numbers))
                                  for axis in range(3) if grid.shape[axis] > 1}))
            grid = grid[::2, ::2, ::2]
        self.decode_plane(grid[0], [np.array([self.centre])], self.pass_number(math.inf), [])
        for level in reversed(levels):
            self.decode_level(*level)
        return self.values


def read_box(reader, box):
    """`box` is a view of unsigned integers."""
    mode, width = reader.one("u1"), box.itemsize
    met[f"box {mode}"] += 1
    if mode == 0:
        box[:] = reader.array(box.dtype, 1)
    elif mode == 1:
        box.flat = np.frombuffer(read_pieces(reader, box.nbytes, 2**15 * width), box.dtype)
    else:
        values = PredictedBox(reader, mode, box.shape, width == 4).decode()
        box[:] = values.astype(f"<f{width}").view(box.dtype)
        left, last = reader.varint(), -1
        met["patches"] += left
        while left:
            batch = min(left, 2**14)
            places = last + (np.frombuffer(read_piece(reader, 4 * batch), "<i4") + 1).cumsum()
            box.flat[places] = np.frombuffer(read_piece(reader, width * batch), box.dtype)
            left, last = left - batch, places[-1]


def regions_of(grid, ghosts):
    """`grid` has the axes z, y, x and component."""
    regions = []
    for axis in range(3):
        low, high = ghosts[2 - axis] % 16, ghosts[2 - axis] // 16
        first, grid, last = np.split(grid, [low, grid.shape[axis] - high], axis)
        regions += [first, last]
    for region in regions + [grid]:
        longer = 0 if region.shape[0] > region.shape[1] else 1
        if region.shape[2] < min(8, region.shape[longer]):
            region = region.swapaxes(2, longer)
        if region.size:
            yield region.swapaxes(0, 1) if region.shape[1] == 1 else region


def read_field(reader):
    flags = reader.one("u1")
    field = np.zeros([reader.varint() for _ in range(5)][::-1], "<u4" if flags & 1 else "<u8")
    ghosts = reader.take(3) if flags & 2 else bytes(3)
    met.update({"ghosts": flags & 2, "cut": flags & 4, "components": field.shape[4] - 1})
    sizes = [[reader.varint() for _ in range(3)][::-1] if flags & 4 else region.shape[:3]
             for region in regions_of(field[0], ghosts)]
    for grid in field:
        for region, size in zip(regions_of(grid, ghosts), sizes):
            for z, y, x, component in itertools.product(
                    *(range(0, whole, part) for whole, part in zip(region.shape, [*size, 1]))):
                read_box(reader, region[z:z + size[0], y:y + size[1], x:x + size[2], component])
    return field.tobytes()


def decode(stream):
    """The values' bytes."""
    assert xxhash.xxh3_64_intdigest(stream[:-4]) % 2**32 == int.from_bytes(stream[-4:], "little")
    reader = Reader(stream[:-4])
    assert reader.take(3) == b"\xd4\x7a\x01"
    flags = reader.one("u1")
    size = reader.varint() * [1, 4, 8, 8, 16][flags >> 2 & 7]
    reader.take(8 if flags % 4 == 0 else 0)
    for _ in range(reader.one("u1")):
        reader.varint()
    if flags & 64:
        return reader.take(size)
    if flags % 4 == 2:
        return zlib.decompress(reader.data[reader.at:])
    values = b""
    with np.errstate(all="ignore"):
        while len(values) < size:
            field = reader.one("u1")
            values += read_field(reader) if field else read_pieces(reader, reader.varint(), 2**18)
    assert reader.at == len(reader.data)
    return values
