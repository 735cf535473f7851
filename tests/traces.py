"""Made-up K7 traces, and a replay of any that shares no code with gls-ray."""

import csv
import gzip
import json
import random
from collections import defaultdict
from datetime import datetime, timedelta


def k7(rows, channels=(15, 20)):
    """Rows of (second, sender, receiver, channel, ratio) and perhaps a count of packets."""
    lines = [json.dumps({"channels": list(channels)}), "datetime,src,dst,channel,mean_rssi,pdr,tx_count"]
    for second, sender, receiver, channel, ratio, *count in rows:
        moment = (datetime(2031, 1, 1) + timedelta(seconds=second)).isoformat()
        lines.append(f"{moment},{sender},{receiver},{channel},,{ratio},{count[0] if count else 100}")
    return "\n".join(lines) + "\n"


def read_bursts(path):
    """The bursts of each sender and channel, as {receiver: ratio}. Every burst must have been heard by someone."""
    with (gzip.open if path.suffix == ".gz" else open)(path, "rt") as file:
        next(file)
        bursts, last = defaultdict(list), {}
        for row in csv.DictReader(file):
            key, moment = (row["src"], int(row["channel"])), datetime.fromisoformat(row["datetime"])
            if key not in last or moment - last[key] > timedelta(minutes=10):
                bursts[key].append({})
            last[key], bursts[key][-1][row["dst"]] = moment, float(row["pdr"])
    return bursts


def replayed(bursts, schedule, sinks, channels, frames, direction="convergecast"):
    """Send packets, `frames` times in each period. Return for each node the share of its readings that arrive."""
    rng, periods = random.Random(0), len(next(iter(bursts.values())))
    nodes = {node for one in schedule for node in (one.sender, one.receiver)} - set(sinks)
    arrived = dict.fromkeys(nodes, 0)
    for period in list(range(periods)) * frames:
        holds = {node: {node} if direction == "convergecast" or node in sinks else set() for node in (*nodes, *sinks)}
        for one in schedule:
            if rng.random() < bursts[one.sender, rng.choice(channels)][period].get(one.receiver, 0):
                holds[one.receiver] |= holds[one.sender]
        at_sinks = set().union(*(holds[sink] for sink in sinks))
        for node in nodes:
            arrived[node] += node in at_sinks if direction == "convergecast" else bool(holds[node])
    return {node: count / (periods * frames) for node, count in arrived.items()}
