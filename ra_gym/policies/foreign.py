"""What to tell someone who gives a file in place of a policy. The file is looked at, and never loaded."""

import zipfile
from pathlib import Path

from ra_gym.files import command_line, portable

KINDS = {
    (".pt", ".pth", ".ckpt"): "a PyTorch checkpoint",
    (".pkl", ".pickle", ".joblib"): "a pickle",
    (".onnx",): "an ONNX model",
    (".npy", ".npz", ".safetensors", ".h5", ".keras"): "a file of arrays",
    (".zip",): "a zip archive",
}
STABLE_BASELINES = """\
    from stable_baselines3 import PPO  # or the algorithm that trained it

    def make(env):
        model = PPO.load({path!r})
        def act(observation):
            rows = observation.reshape(-1, *model.observation_space.shape)
            return model.predict(rows, deterministic=True)[0].ravel()
        act.frame, act.action_repeat = "map", 1  # as in training
        return act"""
ANY_MODEL = """\
    def make(env):
        model = ...  # load {path!r} with the library that saved it
        return lambda observation: model(observation)"""


def why_not_a_policy(path: Path) -> str:
    name = portable(path)
    if path.suffix == ".safetensors" and path.with_name("policy.safetensors").is_file():
        return f"{name} is part of a trained policy: give its folder, {command_line([path.parent])}"
    if _is_stable_baselines(path):
        kind, wrapper = "a Stable-Baselines3 model", STABLE_BASELINES
    elif kinds := [kind for suffixes, kind in KINDS.items() if path.suffix.lower() in suffixes]:
        kind, wrapper = kinds[0], ANY_MODEL
    else:
        return (
            f"{name} is a file, but a policy is a built-in name, a folder from `ra-gym train`, or "
            "module:function"
        )
    return (
        f"{name} is {kind}, which ra_gym does not load by itself. If you trust the file, save this as "
        f"mine.py and give mine:make as the policy:\n\n{wrapper.format(path=name)}"
    )


def _is_stable_baselines(path: Path) -> bool:
    try:
        with zipfile.ZipFile(path) as archive:
            return {"data", "policy.pth"} <= set(archive.namelist())
    except (zipfile.BadZipFile, OSError, ValueError, NotImplementedError):
        return False
