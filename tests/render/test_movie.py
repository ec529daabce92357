import imageio_ffmpeg
import numpy as np
import pytest
from PIL import Image

from ra_gym.render.movie import write_movie

SIZE = (225, 161)


def test_a_gif_loops_through_the_game_and_rests_on_its_end(staged, tmp_path):
    recording = staged()
    write_movie(recording, tmp_path / "100% [a]: -b.GIF", fps=10, size=SIZE)
    with Image.open(tmp_path / "100% [a]: -b.GIF") as gif:
        assert (gif.size, gif.info["loop"], gif.info["duration"], gif.n_frames) == (SIZE, 0, 100, 4 + 15)
        for index, expected in enumerate(recording.pictures(SIZE)):
            gif.seek(index)
            assert np.abs(np.asarray(gif.convert("RGB")).astype(int) - expected).mean() < 0.5


def test_an_mp4_of_odd_size_shows_the_pictures(staged, tmp_path):
    pictures = list(staged().pictures(SIZE))
    write_movie(pictures, tmp_path / "game.mp4", fps=5)
    about, *frames = imageio_ffmpeg.read_frames(tmp_path / "game.mp4")
    assert (about["codec"], about["fps"], about["size"], len(frames)) == ("h264", 5, (226, 162), 4)
    last = np.frombuffer(frames[-1], np.uint8).reshape(162, 226, 3)[:161, :225]
    assert np.abs(last.astype(int) - pictures[-1]).mean() < 4


@pytest.mark.parametrize("name", ["game.gif", "game.mp4"])
@pytest.mark.parametrize(
    ("pictures", "message"),
    [
        ([], "at least one"),
        ([None], "rgb_array"),
        ([np.zeros((8, 8, 3))], "float64"),
        ([np.zeros((8, 8, 3), np.uint8), np.zeros((8, 6, 3), np.uint8)], "one shape"),
    ],
)
def test_bad_pictures_leave_the_earlier_movie(tmp_path, name, pictures, message):
    (tmp_path / name).write_text("earlier")
    with pytest.raises(ValueError, match=message):
        write_movie(pictures, tmp_path / name)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["earlier"]


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("a.avi", {}, "gif or .mp4"),
        ("a.gif", {"fps": 0}, "fps"),
        ("a.gif", {"size": 9}, "size"),
        ("a.gif", {"every": 0}, "every"),
    ],
)
def test_a_bad_option_is_named(staged, tmp_path, name, options, message):
    with pytest.raises(ValueError, match=message):
        write_movie(staged(), tmp_path / name, **options)


def test_a_failure_of_ffmpeg_is_reported(tmp_path):
    with pytest.raises(OSError, match="ffmpeg could not write"):
        write_movie([np.zeros((0, 0, 3), np.uint8)], tmp_path / "game.mp4")
    assert not list(tmp_path.iterdir())
