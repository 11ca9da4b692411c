"""Sets of slots held as integers, in which bit n stands for the nth slot from some origin."""

from collections.abc import Iterator


def between(first: int, last: int, size: int) -> int:
    """Return the set of `first` to `last`, as far as they are from 0 up to `size`."""
    first, last = max(first, 0), min(last, size - 1)
    return (1 << last + 1) - (1 << first) if first <= last else 0


def moved(bits: int, by: int) -> int:
    """Add `by` to each member, and drop those that fall below 0."""
    return bits << by if by >= 0 else bits >> -by


def spread(bits: int, least: int, most: int, size: int) -> int:
    """Return each number from 0 up to `size` that exceeds some member by `least` to `most`."""
    if not bits or least > most or least >= size:
        return 0
    width, length = most - least + 1, bits.bit_length()
    if width >= length:  # no gap survives, and the width may be too vast to shift by
        return between(lowest(bits) + least, length - 1 + most, size)
    done = 1
    while done < width:
        step = min(done, width - done)
        bits |= bits << step
        done += step
    return moved(bits, least) & ((1 << size) - 1)


def lowest(bits: int) -> int:
    """Return the least member of a set that has one."""
    return (bits & -bits).bit_length() - 1


def stretches(bits: int) -> Iterator[range]:
    """Yield the members in order, with neighbours joined."""
    while bits:
        start = lowest(bits)
        carried = bits + (1 << start)
        yield range(start, lowest(carried))
        bits &= carried


def members(bits: int) -> Iterator[int]:
    """Yield the members in order."""
    return (number for stretch in stretches(bits) for number in stretch)
