"""Runs or trains a torchvision network on random images, and prints a digest of the results."""

import argparse
import hashlib
import random

import torch
import torchvision


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("network", help="such as mobilenet_v2 or resnet18")
    parser.add_argument("task", choices=("inference", "training"))
    parser.add_argument("steps", type=int)
    parser.add_argument("--batch", type=int, default=4)
    parser.add_argument("--side", type=int, default=160, help="of the images, in pixels")
    parser.add_argument("--vary", type=int, metavar="SEED", help="draw each batch's size anew")
    arguments = parser.parse_args()

    torch.set_num_threads(1)
    torch.manual_seed(0)
    trains = arguments.task == "training"
    network = getattr(torchvision.models, arguments.network)().train(trains)
    optimizer = torch.optim.SGD(network.parameters(), lr=0.001, momentum=0.9)
    digest = hashlib.sha256()
    chance = random.Random(arguments.vary)
    for _ in range(arguments.steps):
        batch = arguments.batch + (0 if arguments.vary is None else chance.randint(-2, 6))
        with torch.set_grad_enabled(trains):
            scores = network(torch.rand(batch, 3, arguments.side, arguments.side))
        if trains:
            optimizer.zero_grad(set_to_none=True)
            labels = torch.randint(1000, (batch,))
            torch.autograd.backward(torch.nn.functional.cross_entropy(scores, labels))
            optimizer.step()
        digest.update(scores.detach().numpy().tobytes())
    print(digest.hexdigest())


if __name__ == "__main__":
    main()
