"""The size of a transport block, by section 5.1.3.2 of TS 38.214."""

import math

import numpy as np

# Table 5.1.3.2-1
# fmt: off
_SMALL_SIZES = np.array([
    *range(24, 192, 8), *range(192, 384, 16), *range(384, 576, 24), *range(576, 768, 32), 768, 808, 848, 888, 928, 984,
    1032, 1064, 1128, 1160, 1192, 1224, 1256, 1288, 1320, 1352, 1416, 1480, 1544, 1608, 1672, 1736, 1800, 1864, 1928,
    2024, 2088, 2152, 2216, 2280, 2408, 2472, 2536, 2600, 2664, 2728, 2792, 2856, 2976, 3104, 3240, 3368, 3496, 3624,
    3752, 3824,
])
# fmt: on


def block_bits(data_elements: int, prbs: int, layers: int, order: int, code_rate: float) -> int:
    """The bits of a block, without its CRC. `data_elements` is for one PRB. Kernels can inline this."""
    n_info = min(data_elements, 156) * prbs * layers * order * code_rate
    if n_info <= 0:
        return 0
    octave = math.frexp(n_info)[1] - 1  # ⌊log2 n_info⌋
    if n_info <= 3824:
        step = 1 << max(3, octave - 6)
        rounded, index = int(n_info) // step * step, 0
        while _SMALL_SIZES[index] < rounded:
            index += 1
        return int(_SMALL_SIZES[index])
    step = 1 << ((octave if n_info - 24 >= 1 << octave else octave - 1) - 5)  # 2^(⌊log2(n_info − 24)⌋ − 5)
    with_crc = max(3840, (int(n_info) - 24 + step // 2) // step * step) + 24
    largest = 3816 if code_rate <= 0.25 else 8424
    code_blocks = -(-with_crc // largest) if with_crc - 24 > largest else 1
    return 8 * code_blocks * -(-with_crc // (8 * code_blocks)) - 24
