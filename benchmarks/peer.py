"""The same jobs in Sionna, on one CPU thread. Needs `pip install sionna-no-rt`."""

import torch
from sionna.phy.mimo import rzf_precoding_matrix
from sionna.phy.utils import complex_normal

torch.set_num_threads(1)


def sum_rate(antennas, snr, trials, batch=5000):
    """The mean sum rate of zero-forced single-user beams; snr[u] is user u's own power over its noise."""
    snr, total = torch.tensor(snr, dtype=torch.float32), 0.0
    with torch.inference_mode():
        for _ in range(trials // batch):
            h = complex_normal([batch, len(snr), antennas], device="cpu")
            gain = torch.diagonal(h @ rzf_precoding_matrix(h, alpha=1e-6), dim1=-2, dim2=-1).abs() ** 2
            total += torch.log2(1 + snr * gain).sum().item()
    return total / trials


def sum_rate_on(samples, snr, regularization, batch=5000):
    """The same for regularised beams on given channels [sample, user, antenna]."""
    snr, total = torch.tensor(snr, dtype=torch.float32), 0.0
    with torch.inference_mode():
        for h in torch.from_numpy(samples).split(batch):
            directions = h * torch.view_as_real(h).square().sum((-2, -1)).rsqrt()[..., None]
            gain = torch.view_as_real(h @ rzf_precoding_matrix(directions, alpha=regularization)).square().sum(-1)
            own = torch.diagonal(gain, dim1=-2, dim2=-1)
            total += torch.log2(1 + own / (gain.sum(-1) - own + 1 / snr)).sum().item()
    return total / len(samples)
