"""The body of our set network. `policies/set_network.py` plays its weights with no PyTorch."""

from collections.abc import Sequence

import numpy as np
import torch
from torch import Tensor, nn

from ra_gym.networks.base import Layout, Stack, Standardiser
from ra_gym.sim.blocks import NEAR_SIZE
from ra_gym.sim.columns import Columns

CODE_GAIN = 0.5  # Several codes are added up.


class SetEncoder(nn.Module):
    """Turns observations, of shape (..., size), into codes, of shape (..., width), for teams of any size.

    One encoder reads each opponent in `near_opponents`, with its features if the observation has them, and
    another each team-mate. The trunk takes the sums of their codes, the nearest of each kind, and every other
    block as it is. All inputs are standardised.

    Args:
        layout: Each block's slice of an observation.
        width: The length of a code.
        hidden: The trunk's layers before the last. By default there is one, as wide as the code.
        set_layers: The layers of each encoder.
        known_size: How many more numbers `mirrored_codes` is given for each player, such as its memory.
    """

    def __init__(
        self,
        layout: Layout,
        width: int = 128,
        hidden: Sequence[int] | None = None,
        set_layers: Sequence[int] = (32, 32),
        known_size: int = 0,
    ):
        super().__init__()
        self.width, self._columns = width, Columns(layout)
        columns = self._columns
        self._lidar, self._active = layout.get("lidar"), layout.get("active")
        rows = {name: places.shape[1] for name, places in columns.rows.items()}
        own = len(columns.own) + sum(size + 2 for size in rows.values())
        own += len(columns.rest) + bool(len(columns.rest))
        self.scales = nn.ModuleDict({name: Standardiser(size) for name, size in {"own": own, **rows}.items()})
        self.encoders = nn.ModuleDict(
            {name: Stack([size, *set_layers], CODE_GAIN) for name, size in rows.items()}
        )
        inputs = own + len(rows) * set_layers[-1] + known_size
        self.trunk = Stack([inputs, *([width] if hidden is None else hidden), width])
        for name, places in {"own": columns.own, "rest": columns.rest, **columns.rows}.items():
            self.register_buffer(f"_{name}", torch.tensor(np.ascontiguousarray(places)), persistent=False)
        self.register_buffer("_turns", torch.tensor(-2.0 * columns.is_sideways).float(), persistent=False)

    def forward(self, observations: Tensor) -> Tensor:
        """Half of each code changes sign with the mirror, so that a later layer can tell left from right."""
        codes, half = self.mirrored_codes(observations), self.width // 2
        return torch.cat([codes[..., :half], codes[..., half:] * self.mirror(observations)[..., None]], -1)

    def mirror(self, observations: Tensor) -> Tensor:
        """-1 for each player whose nearest opponent is on its right, and otherwise 1."""
        rows = next(iter(self._columns.rows.values()), None)
        if rows is None:
            return observations.new_ones(observations.shape[:-1])
        return 1.0 - 2.0 * (observations[..., int(rows[0, 1])] < 0)

    def mirrored_codes(self, observations: Tensor, *known: Tensor) -> Tensor:
        """The codes of views mirrored to put that opponent on the left, which halves what is to learn."""
        players, *known_rows = (each.reshape(-1, each.shape[-1]) for each in (observations, *known))
        present = None if self._active is None else players[:, self._active.start].nonzero()[:, 0]
        if present is None or len(present) == len(players):
            codes = self._codes(players, *known_rows)
        else:  # Those who have left cost nothing.
            codes = self._codes(*(each.index_select(0, present) for each in (players, *known_rows)))
            codes = codes.new_zeros(len(players), self.width).index_copy_(0, present, codes)
        return codes.view(*observations.shape[:-1], self.width)

    def _codes(self, players: Tensor, *known: Tensor) -> Tensor:
        mirror = self.mirror(players)[:, None]
        is_turned = (1 - mirror) / 2

        def read(places: Tensor) -> Tensor:
            numbers = players.gather(1, places.expand(len(players), -1))
            return numbers.addcmul(numbers, is_turned * self._turns[places])

        own, sums = [read(self._own)], []
        if self._lidar is not None:
            lidar = players[:, self._lidar]
            own[0][:, : lidar.shape[1]] = lidar.lerp(lidar.flip(1), is_turned)
        for name, encoder in self.encoders.items():
            places, flags = getattr(self, f"_{name}"), self._columns.seen[name]
            seen = players[:, int(flags[0]) : int(flags[-1]) + 1 : NEAR_SIZE].contiguous()
            used = max(int(seen.sum(0).count_nonzero()), 1)  # Slots fill from the first.
            seen, counts = seen[:, :used], seen.sum(1, keepdim=True)
            rows = read(places[:used].flatten()).view(len(players), used, places.shape[1])
            codes = encoder(self.scales[name](rows, seen).flatten(0, 1)).relu_()
            sums.append((codes.unflatten(0, seen.shape) * seen[..., None]).sum(1))
            own += [rows[:, 0], seen[:, :1], counts / len(places)]
        if len(self._rest):  # Not every block can be mirrored, so it is told if the others are.
            own += [read(self._rest), mirror]
        return self.trunk(torch.cat([self.scales["own"](torch.cat(own, 1)), *sums, *known], 1)).relu_()
