"""The order of a batch's networks on a GPU, where a launch lasts as long as its slowest block."""

import numpy as np

from hhgpu.engine.schedulers import networks_in_a_block


def balanced_order(costs: list[float], slots: int, resident_blocks: int) -> list[int]:
    """Equal costs are taken to rise along the sweep. `slots` are those of the largest network.

    If all blocks run at once, each gets cheap and costly networks. Otherwise like goes with like,
    which takes fewer passes in all, and the costly blocks begin first.
    """
    falling = np.argsort(costs, kind="stable")[::-1]
    share = networks_in_a_block(len(costs), slots, resident_blocks)
    blocks = -(-len(costs) // share)
    if blocks > resident_blocks:
        return [int(i) for i in falling]
    hands = np.full((share, blocks), -1)
    hands.flat[: len(costs)] = falling
    hands[1::2] = hands[1::2, ::-1]
    by_size = sorted(hands.T.tolist(), key=lambda block: block.count(-1))
    return [i for block in by_size for i in block if i >= 0]
