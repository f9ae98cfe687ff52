"""Changing a batch on its device, so that a network never sees the same one twice."""

from collections.abc import Sequence

import torch
from torch import Tensor
from torch.nn import functional

from hmmrec.pictures.contrast import OUTSIDE

_HIDDEN = 0.07  # of the glyphs lose their path, and as many their picture


def smooth(like: Tensor, count: int, size: Sequence[int], cell: tuple[float, float]) -> Tensor:
    """Return (count, rows, columns) of noise with a spread near 1, which changes over a `cell` of rows and columns."""
    knots = [int(side / step) + 2 if side > 1 else 1 for side, step in zip(size, cell, strict=True)]
    noise = torch.randn(count, 1, *knots, device=like.device).clamp(-2.2, 2.2)
    return 1.4 * functional.interpolate(noise, [*size], mode="bilinear", align_corners=True)[:, 0]


def noisy(values: Tensor, spread: float) -> Tensor:
    return values + spread * torch.randn_like(values)


def _chance(like: Tensor, *shape: int) -> Tensor:
    return torch.rand(shape, device=like.device)


def _along(frames: Tensor, shifts: Tensor) -> Tensor:
    """Return frames (count, n, features) as they are so many frames later."""
    last = frames.shape[1] - 1
    at = (torch.arange(last + 1, device=frames.device) + shifts).clamp(0, last - 1e-3)[..., None]
    before = at.long().expand_as(frames)
    return torch.lerp(frames.gather(1, before), frames.gather(1, before + 1), at.frac())


def _turned(vectors: Tensor, maps: Tensor) -> Tensor:
    """Return vectors (count, n, 2) in the directions that `maps` give them, and as long as they were."""
    return functional.normalize(vectors @ maps, dim=-1, eps=1e-4) * vectors.norm(dim=-1, keepdim=True)


def varied_glyphs(batch: dict[str, Tensor], pairs: str = "pairs") -> dict[str, Tensor]:
    """Reshape each glyph's path and picture alike, change the pace of its pen, and blur sizes and places."""
    frames = batch["frames"]
    count, length = frames.shape[:2]
    strength = 1.4 * _chance(frames, count, 1, 1)
    maps = torch.eye(2, device=frames.device) + 0.075 * strength * torch.randn(count, 2, 2, device=frames.device)
    frames = _along(frames, 0.025 * length * strength[:, 0] * smooth(frames, count, (1, length), (1, length / 3))[:, 0])
    bend = smooth(frames, 2 * count, (1, length), (1, length / 3)).view(count, 2, length).transpose(1, 2)
    heading = frames[..., 2:4] + 0.1 * strength * bend.roll(1, 0) * frames[..., 2:4].flip(-1)
    frames = torch.cat([frames[..., :2] @ maps + 0.1 * strength * bend, _turned(heading, maps), frames[..., 4:]], -1)
    changed = {"frames": frames, "sizes": noisy(batch["sizes"], 0.04), pairs: noisy(batch[pairs], 0.03)}
    if "rasters" in batch:
        rasters, hidden = batch["rasters"].permute(0, 3, 1, 2), _chance(frames, count, 1, 1)
        back = 2 * torch.eye(2, device=frames.device) - maps.transpose(1, 2)  # near enough to the inverse
        grid = functional.affine_grid(functional.pad(back, (0, 1)), list(rasters.shape), align_corners=False)
        grid = grid + 0.05 * strength[..., None] * smooth(frames, 2 * count, grid.shape[1:3], (6, 6)).view(
            count, 2, *grid.shape[1:3]
        ).permute(0, 2, 3, 1)
        rasters = functional.grid_sample(rasters, grid, "bicubic", align_corners=False).clamp(min=0)
        changed["rasters"] = rasters.permute(0, 2, 3, 1) * (hidden[..., None] < 1 - _HIDDEN)
        changed["frames"] = frames * (hidden > _HIDDEN)
    return batch | changed


def varied_pen_line(line: Tensor) -> Tensor:
    """Return lines (count, 1, n, features), as `pen_frames` gives them, with another pace, slant and height."""
    count, _, length, _ = line.shape
    strength = 1.4 * _chance(line, count, 1)

    def sway(cell: float) -> Tensor:
        return strength * smooth(line, count, (1, length), (1, cell))[:, 0]

    frames = _along(line[:, 0], 1.0 * sway(12))
    across, down, level = frames[..., :3].unbind(-1)
    moves = torch.stack([across * (1 + 0.12 * sway(20)) + 0.16 * sway(30) * down, down + 0.08 * sway(10) * across], -1)
    moves = functional.normalize(moves, dim=-1, eps=1e-4) * frames[..., :2].norm(dim=-1, keepdim=True)
    level = level * (1 + 0.12 * sway(25)) + 0.1 * sway(25)
    frames = noisy(torch.cat([moves, level[..., None], frames[..., 3:]], -1), 0.04)
    is_shown = smooth(line, count, (1, length), (1, 4))[:, 0] < 2.1
    return (frames * is_shown[..., None])[:, None] * (line != 0).any(-1, keepdim=True)


class Warp:
    """A smooth distortion of pictures (count, rows, columns) whose digits are `unit` pixels high.

    strength: (count,), about 1. drift: how far writing may move along its line, in units.
    """

    def __init__(self, pixels: Tensor, strength: Tensor, unit: float, drift: float) -> None:
        count, rows, columns = pixels.shape
        self._sides = torch.stack([pixels.new_full((), columns), pixels.new_full((), rows)])
        across, down = (torch.arange(side, device=pixels.device) + 0.5 for side in (columns, rows))

        def along(cell: float) -> Tensor:
            return smooth(pixels, count, (1, columns), (1, cell * unit))

        def elastic() -> Tensor:
            return 0.04 * unit * smooth(pixels, count, (rows, columns), (0.6 * unit, 0.6 * unit))

        off_middle = (down[:, None] - rows / 2) / max(rows / (3 * unit), 1)
        shifts = (
            0.13 * along(6) * off_middle + drift * unit * along(20 * drift) + elastic(),
            0.06 * along(4) * off_middle + 0.05 * unit * along(3) + elastic(),
        )
        self._shifts = torch.stack(shifts, 1) * strength[:, None, None, None]
        self._sources = torch.stack([across + self._shifts[:, 0], down[:, None] + self._shifts[:, 1]], -1)

    def pictures(self, pixels: Tensor) -> Tensor:
        grid = 2 * self._sources / self._sides - 1
        return functional.grid_sample(pixels[:, None], grid, "bicubic", "border", align_corners=False)[:, 0]

    def points(self, points: Tensor) -> Tensor:
        """Return where points (count, n, spots, 2) come to lie."""
        moved = points
        for _ in range(2):
            grid = 2 * moved / self._sides - 1
            shifts = functional.grid_sample(self._shifts, grid, padding_mode="border", align_corners=False)
            moved = points - shifts.permute(0, 2, 3, 1)
        return moved

    def places(self, places: Tensor) -> Tensor:
        """Return where places (count, n, 6) come to lie: their anchors, and the middles of their boxes' sides."""
        x, y, left, top, right, bottom = places.unbind(-1)
        spots = torch.stack([x, y, left, y, x, top, right, y, x, bottom], -1).unflatten(-1, (5, 2))
        x, y, left, _, _, top, right, _, _, bottom = self.points(spots).flatten(2).unbind(-1)
        return torch.stack([x, y, left, top, right, bottom], -1)


def reinked(pixels: Tensor, unit: float) -> Tensor:
    """Return pictures (count, rows, columns) of inkiness in a broader or finer pen, unevenly pressed, and noisier."""
    count, rows, columns = pixels.shape

    def along() -> Tensor:
        return smooth(pixels, count, (1, columns), (1, 8 * unit))

    ink = pixels.clamp(min=0)[:, None]
    ink, rim, breadth = ink[:, 0], (functional.max_pool2d(ink, 3, 1, 1) - ink)[:, 0], 0.16 * along()
    changed = ink + rim * (breadth.clamp(min=0) + 3 * ink * breadth.clamp(max=0))
    changed = changed.clamp(min=0) * (1 + 0.1 * along() + 0.1 * smooth(pixels, count, (rows, columns), (unit / 3,) * 2))
    changed = changed + pixels.clamp(max=0) + 0.035 * along().clamp(min=0) * torch.randn_like(pixels)
    return torch.where(pixels > OUTSIDE + 0.05, changed.clamp(-0.2, 1.5), pixels)
