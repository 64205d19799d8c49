"""A server's cache: JSON documents of mixed sizes, asked for by popularity, evicted by age.

Usage: PYTHONMALLOC=malloc python3 cache_workload.py [REQUESTS]
"""

import json
import random
import sys
from collections import OrderedDict

CAPACITY_BYTES = 16 << 20
KEYS = 200_000


def render(key: int, chance: random.Random) -> str:
    """Most documents are a few hundred bytes, and a few are tens of kilobytes."""
    items = [{"id": key + at, "score": chance.random(), "text": "x" * chance.randrange(300)}
             for at in range(min(int(chance.paretovariate(1.1)), 300))]
    return json.dumps({"key": key, "items": items})


def serve(requests: int) -> int:
    chance = random.Random(1)
    cache: OrderedDict[str, str] = OrderedDict()
    held = hits = 0
    for _ in range(requests):
        key = int(KEYS * chance.random() ** 3)
        name = f"document:{key}"
        if name in cache:
            cache.move_to_end(name)
            hits += len(json.loads(cache[name])["items"]) > 0
            continue
        cache[name] = render(key, chance)
        held += len(cache[name])
        while held > CAPACITY_BYTES:
            held -= len(cache.popitem(last=False)[1])
    return hits


if __name__ == "__main__":
    print(serve(int(sys.argv[1]) if len(sys.argv) > 1 else 100_000), "hits")
