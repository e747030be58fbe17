"""Generated look-alikes of display-auction logs."""

import gzip

import numpy as np


def auctions(count, seed, top=40):
    """Clicks, whole prices up to `top`, and heavy-tailed predictions. Likelier clicks cost a little more."""
    rng = np.random.default_rng(seed)
    quality = rng.normal(size=count)
    ctrs = np.minimum(0.004 * np.exp(1.5 * quality), 1).round(7)
    prices = np.minimum(rng.lognormal(np.log(top / 4) + 0.15 * quality, 0.8), top).astype(int)
    return (rng.random(count) < ctrs).astype(int), prices, ctrs


def write(path, *columns, header="click,price,predicted_ctr"):
    lines = [header, *(",".join(map(str, row)) for row in zip(*(np.asarray(c).tolist() for c in columns), strict=True))]
    data = "\n".join(lines).encode() + b"\n"
    path.write_bytes(gzip.compress(data) if path.suffix == ".gz" else data)
    return path
