"""SplitMix64 (Steele, Lea and Flood, 2014): a random generator whose whole state is one integer."""

from ra_gym.compiled.language import kernel, wrapping_add, wrapping_multiply

INCREMENT = 0x9E3779B97F4A7C15 - (1 << 64)
FIRST_MULTIPLIER = 0xBF58476D1CE4E5B9 - (1 << 64)
SECOND_MULTIPLIER = 0x94D049BB133111EB - (1 << 64)


@kernel
def _shifted(bits: int, places: int) -> int:
    return (bits >> places) & ((1 << (64 - places)) - 1)


@kernel
def draw_bits(stream: int) -> tuple[int, int]:
    """The stream's next state, and 64 random bits."""
    stream = wrapping_add(stream, INCREMENT)
    bits = wrapping_multiply(stream ^ _shifted(stream, 30), FIRST_MULTIPLIER)
    bits = wrapping_multiply(bits ^ _shifted(bits, 27), SECOND_MULTIPLIER)
    return stream, bits ^ _shifted(bits, 31)


@kernel
def bits_at(stream: int, place: int) -> int:
    """What `draw_bits` would give after this many draws."""
    return draw_bits(wrapping_add(stream, wrapping_multiply(place, INCREMENT)))[1]


@kernel
def draw_uniform(stream: int) -> tuple[int, float]:
    """The stream's next state, and a number in [0, 1)."""
    stream, bits = draw_bits(stream)
    return stream, _shifted(bits, 11) * 0.5**53
