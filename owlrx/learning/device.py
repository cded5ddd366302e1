"""Where PyTorch computes."""

import torch

from owlrx.errors import InputError


def resolve_device(name: str) -> str:
    """`auto`, `cpu` or `cuda`, as a device that this machine has."""
    if name not in ("auto", "cpu", "cuda"):
        raise InputError("unknown_device", f"There is no device {name!r}: use auto, cpu or cuda.")
    if name != "cpu" and torch.cuda.is_available():
        return "cuda"
    if name == "cuda":
        raise InputError(
            "no_gpu",
            "The cuda device was asked for, but PyTorch finds no usable GPU. Check the driver "
            "and that this build of PyTorch has CUDA, or use the cpu device.",
        )
    return "cpu"
