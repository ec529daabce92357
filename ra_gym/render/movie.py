"""Writes GIF and MP4 files with ffmpeg, one picture at a time, so that a long game needs little memory."""

import contextlib
import itertools
import os
import subprocess
import tempfile
from collections.abc import Iterable, Iterator
from pathlib import Path

import imageio_ffmpeg
import numpy as np
from numpy.typing import NDArray

from ra_gym.files import replacing
from ra_gym.geometry.progress import progress_bar
from ra_gym.render.recording import Recording
from ra_gym.render.sizes import FPS, MAX_FPS, MIN_FPS, SIZE

SUFFIXES = (".gif", ".mp4")

_CLOSING_SECONDS = 1.5

_H264 = (
    *("-vf", "pad=ceil(iw/2)*2:ceil(ih/2)*2:color=white"),  # Its colour planes need even sides.
    *("-c:v", "libx264", "-crf", "18", "-preset", "veryfast", "-pix_fmt", "yuv420p"),
    *("-movflags", "+faststart"),
)


def write_movie(
    game: Recording | Iterable[NDArray[np.uint8]],
    path: str | os.PathLike[str],
    *,
    fps: float = FPS,
    size: tuple[int, int] = SIZE,
    every: int = 1,
    progress: bool = False,
    follow: str = "auto",
) -> None:
    """Write a GIF or an MP4, as the name says: all of it or none.

    Args:
        game: A recording, whose last picture is held a moment; or pictures of shape (height, width, 3).
        fps: Pictures a second.
        size: The width and height at which a recording is drawn.
        every: Draw one frame of a recording in so many.
        progress: Show the progress of long work.
        follow: The player of a recording whose sight is shown, as for `Renderer`.
    """
    suffix = Path(path).suffix.lower()
    if suffix not in SUFFIXES:
        raise ValueError(f"{path}: the name of a movie must end in {' or '.join(SUFFIXES)}")
    if not MIN_FPS <= fps <= MAX_FPS:
        raise ValueError(f"fps: it must be from {MIN_FPS} to {MAX_FPS}, not {fps}")
    pictures = (
        _pictures_of(game, size, every, follow, fps, progress) if isinstance(game, Recording) else iter(game)
    )
    with replacing(path) as draft:
        draft.touch()  # If the folder is not writable, say so before drawing anything.
        if suffix == ".mp4":
            _encode(pictures, fps, *_H264, f"file:{draft}")
        else:
            _write_gif(pictures, fps, draft)


def _pictures_of(
    recording: Recording, size: tuple[int, int], every: int, follow: str, fps: float, progress: bool
) -> Iterator[NDArray[np.uint8]]:
    total = len(range(0, len(recording) - 1, max(every, 1))) + 1
    pictures = recording.pictures(size, every, follow)
    for picture in progress_bar(
        total, " frames", progress, iterable=pictures, desc="Drawing", delay=1, leave=False
    ):
        yield picture
    yield from itertools.repeat(picture, round(_CLOSING_SECONDS * fps))


def _write_gif(pictures: Iterator[NDArray[np.uint8]], fps: float, path: Path) -> None:
    """In two passes: one palette for the game keeps colours steady, and lets frames hold only changes."""
    with tempfile.TemporaryDirectory() as folder:
        lossless, colours = f"file:{folder}/lossless.mov", f"file:{folder}/colours.png"
        _encode(pictures, fps, "-c:v", "qtrle", lossless, "-vf", "palettegen", "-update", "1", colours)
        _ffmpeg(
            [
                "-i",
                lossless,
                "-i",
                colours,
                "-lavfi",
                "paletteuse=dither=none:diff_mode=rectangle",
                f"file:{path}",
            ]
        )


def _encode(pictures: Iterator[NDArray[np.uint8]], fps: float, *output: str) -> None:
    try:
        first = next(pictures)
    except StopIteration:
        raise ValueError("a movie needs at least one picture") from None
    shape = (*np.shape(first)[:2], 3)
    opening = _bytes_of(first, shape)
    contents = (_bytes_of(picture, shape) for picture in pictures)
    source = [
        "-f",
        "rawvideo",
        "-pix_fmt",
        "rgb24",
        "-s",
        f"{shape[1]}x{shape[0]}",
        "-r",
        str(fps),
        "-i",
        "-",
    ]
    _ffmpeg([*source, *output], itertools.chain([opening], contents))


def _bytes_of(picture: NDArray[np.uint8], shape: tuple[int, ...]) -> bytes:
    picture = np.asarray(picture)
    if picture.ndim != 3 or picture.shape != shape or picture.dtype != np.uint8:
        raise ValueError(
            "the pictures of a movie must be uint8 arrays of one shape (height, width, 3), as "
            f"render_mode='rgb_array' gives, but one is {picture.dtype} of shape {picture.shape}"
        )
    return picture.tobytes()


def _ffmpeg(arguments: list[str], contents: Iterable[bytes] = ()) -> None:
    try:
        program = imageio_ffmpeg.get_ffmpeg_exe()
    except RuntimeError as error:
        raise OSError(f"a movie needs ffmpeg: {error}") from None
    with tempfile.TemporaryFile() as log:
        command = [program, "-y", "-loglevel", "error", *arguments]
        # A broken pipe means that ffmpeg gave up, and its log says why.
        with (
            contextlib.suppress(BrokenPipeError),
            subprocess.Popen(command, stdin=subprocess.PIPE, stderr=log) as run,
        ):
            assert run.stdin is not None
            run.stdin.writelines(contents)
        if run.wait() != 0:
            log.seek(0)
            raise OSError(
                f"ffmpeg could not write the movie: {' '.join(log.read().decode(errors='replace').split())}"
            )
