"""Check a zerobell result or series, as docs/results.md says: python check_result.py FOLDER [RECORD ...]."""

import gzip
import io
import json
import math
import random
import re
import struct
import sys
import zlib
from bisect import bisect
from fractions import Fraction
from functools import cache
from hashlib import sha256
from itertools import accumulate, chain, pairwise, product
from operator import add
from pathlib import Path
from types import SimpleNamespace

from check import CELLS, CLAIM, check, distributions, fits, need, safe, without_repeats
from mpmath import iv

WORK, ZERO = 2**35, [0] * 16  # A hash is recomputed whole if its matrix has at most WORK entries.
STAMP = {"format": str, "version": int}
ERRORS = dict.fromkeys(["gamma", "beta", "soundness", "smoothness", "extractor_error"], float)
PLAN = STAMP | CLAIM | ERRORS | {"rounds": int, "output_bits": int, "extractor": str, "no_test_score": float}
PLAN |= {"relabelling": {"flip_x": int, "flip_y": int, "flip_a": [int], "flip_b": [int]}, "analysis": str}
PLAN["tests"] = [{"name": str, "weights": [float], "at_least": bool, "threshold": float, "price": float}]
PLAN |= {"length": str, "recycle_inputs": bool, "fitted_digest": str, "certificate": dict, "game": dict}
PLAN |= {"net_rate": float, "abort_probability": float, "expected": list}
PLAN["key"] = dict.fromkeys(["table", "shares", "rates"], list) | {"own_settings": bool, "degrees": [int]}
PLAN["key"] |= {"tag_bits": int, "rates": [float], "best_rate": float, "mean_rate": float, "mean_tries": int}
EXCHANGE = {"tries": int, "syndrome_bits": int, "leaked_bits": int, "efficiency": float}
SIZES = ["rounds", "output_bits", "input_bits", "net_bits", "hashed_bits", "hash_seed_bits"]
FIRST = STAMP | dict.fromkeys(SIZES, int) | {"accepted": bool, "counts": [int], "generation_counts": [int]}
FIRST |= {"soundness": float, "simulated": bool, "warnings": [str], "provenance": dict, "checksums": dict}
TEST = {"name": str, "passed": bool} | dict.fromkeys(["value", "margin", "at_least", "at_most"], float)
CHECK = {"check": str, "passed": bool}
STRETCH = {"rounds": int, "counts": [int], "score": float, "plan": str}
KEYS = [  # What each version adds: to every result, and to one in stretches.
    (FIRST | {"tests": [TEST], "assumptions": [str]}, {}),
    ({"length": str, "score": float, "beta": float, "date": str}, {"bits": int, "block": int, "start": int}),
    ({"contradicted": bool, "checks": [CHECK]}, {"earlier_counts": [int], "steady_counts": [int]}),
]
UNSET = dict.fromkeys(["bits", "block", "earlier_counts", "steady_counts"])
NULLABLE = {*UNSET, "date", "plan", "no_test_score", "fitted_digest", "efficiency"}
LOSS = {  # The min-entropy that a family loses, at m bits and error e.
    "toeplitz": lambda m, e: -2 * log(e) - 2,
    "modified-toeplitz": lambda m, e: -2 * log(e) - 2,
    "almost-universal": lambda m, e: log(1 + 8 / e**2) - log(e**2 * 1023 / 1024),
    "trevisan": lambda m, e: 4 * log(m / e) + 6,
}
SEED = {"toeplitz": lambda n, m: n + m - 1, "modified-toeplitz": lambda n, m: n - 1}


def log(x):
    return safe(iv.ln, iv.mpf(x)) / safe(iv.ln, 2)


def dot(row, counts):
    return sum(entry * count for entry, count in zip(row, counts, strict=True))


def plus(*tables):
    return [sum(column) for column in zip(*(table[:16] for table in tables), strict=True)]


def read(path):
    need(path.is_file(), f"{path} is no ordinary file")
    return path.read_bytes()


def load(content):
    return json.loads(content, object_pairs_hook=without_repeats)


def bits_of(content):
    return bin(int.from_bytes(b"\1" + content))[3:]


def shaped(file, shape):
    return fits({k: v for k, v in file.items() if v is not None or k not in NULLABLE}, shape)


def agree(stored, **derived):
    for key, value in derived.items():
        found, rounded = stored[key], type(value) is float
        close = math.isclose(found, value, rel_tol=1e-9, abs_tol=1e-6) if rounded else found == value
        need(close, f"it gives {key} as {found!a}, where {value!a} follows")


@cache
def plan_in(content):
    """Return a verified plan. Its `scores` and `chances` run over the counts, in the device's labels."""
    file = {"length": "fixed", "recycle_inputs": False} | load(content)
    need(shaped(file, PLAN) and file["version"] in (1, 2, 3), "a plan has an unknown key, type or version")
    need(file["format"] == "zerobell-plan" and bool(check(file)), "it has no plan")
    p = SimpleNamespace(**{"factor": None, "source_bias": 0, "key": None} | file | {"certificate": None})
    p.variable, p.spot = {"fixed": False, "variable": True}[p.length], p.inputs != "all"
    need(0 < p.beta < 1 and 0 < p.gamma <= 1 and (p.gamma < 1) == p.spot, "bad gamma or beta")
    spent = 2 * Fraction(p.smoothness) + Fraction(p.extractor_error)
    need(p.smoothness >= 0 and 0 < p.extractor_error <= spent <= p.soundness < 1, "its errors do not add up")
    need(p.smoothness > 0 or bool(p.factor and p.extractor in SEED), "its analysis needs smoothing")
    need(not p.variable or not (p.smoothness or p.tests), "a variable length has no smoothing and no tests")
    need(not p.recycle_inputs or bool(p.factor and p.kind != "blind"), "its inputs cannot be recycled")
    pays = p.variable and p.extractor == "modified-toeplitz" and not p.recycle_inputs
    need(pays or not p.source_bias, "its analysis does not cover a weak seed")
    agree(file, analysis="renyi" if p.factor else "geat")
    gamma, p.coins = iv.mpf(p.gamma), (p.factor or {}).get("settings", [0.5, 0.5])
    check_key_terms(p, spent)
    p.extremes = distributions(p.coins, p.settings_bias, p.source_bias > 0)
    if p.factor:
        need((p.factor["gamma"], p.factor["beta"]) == (p.gamma, p.beta), "its factor is another protocol's")
        f = list(map(iv.mpf, p.factor["scores"]))
    else:
        f, idle = [p.tradeoff["constant"] + 4 * iv.mpf(t) for t in p.tradeoff["table"]], p.no_test_score
        f = [*(idle + ((1 - gamma) * g - idle) / gamma for g in f), iv.mpf(idle)] if p.spot else f
    p.cost = 0 if p.factor else geat_cost(p, f)

    def chances(mu):
        return [gamma * mu[k // 4] if k < 16 else 1 - gamma for k in range(len(f))]

    if p.recycle_inputs:
        likeliest = [max(mu[z].b for mu in p.extremes) for z in range(4)]
        f = [score - log(chance) for score, chance in zip(f, chances(likeliest), strict=True)]
    fx, fy, fa, fb = (p.relabelling[f"flip_{letter}"] for letter in "xyab")
    need(p.coins == [0.5, 0.5] or not (fx or fy), "only fair coins can be relabelled")
    order = [CELLS.index((x ^ fx, y ^ fy, a ^ fa[x], b ^ fb[y])) for x, y, a, b in CELLS]
    x, y = p.idle = (int(p.inputs[0]) ^ fx, int(p.inputs[1]) ^ fy) if p.spot else (0, 0)
    order += [16 + (k ^ {4: 2 * fa[x] + fb[y], 2: fa[x], 1: 0}[len(f) - 16]) for k in range(len(f) - 16)]
    p.scores, p.chances = [f[k] for k in order], chances(distributions(p.coins, 0)[0])
    p.terms = [file[k] for k in ("kind", "gamma", "beta", "settings_bias", "recycle_inputs", "extractor")]
    p.terms += [p.extractor_error, p.source_bias, p.coins, p.idle]
    return p


def check_key_terms(p, spent):
    p.flips, sifted = vars(p).get("preprocessing", 0), p.spot and p.coins != [0.5, 0.5]
    if p.key is None:
        return need(not (p.flips or sifted), "only a key can have its preprocessing or its coins")
    sound = (p.version, p.kind, p.variable, p.spot, p.recycle_inputs) == (3, "local", True, True, False)
    need(sound and (p.key["own_settings"] or not sifted), "its analysis does not cover a key")
    need(8 <= p.key["tag_bits"] <= 256 and min(p.key["rates"]) > 0, "bad tag or rates")
    need(p.key["rates"] == sorted(p.key["rates"]), "its syndrome shrinks")
    spent += Fraction(len(p.key["rates"]), 2 ** p.key["tag_bits"]) + Fraction(1, 2**88)
    return need(spent <= p.soundness, "its errors do not add up")


def exchange_bits(r, shown):
    """Return what a key pays beyond local randomness: the exchange, and log M by Stirling's upper bound."""
    key = r.plan.key
    need(1 <= r.tries <= len(key["rates"]) and not r.cut, "its plan does not allow these tries or stretches")
    syndrome = 64 * math.ceil(Fraction(key["rates"][r.tries - 1]) * r.rounds / 64)
    sent = syndrome + key["tag_bits"] + 8 * r.tries
    agree(vars(r), syndrome_bits=syndrome, leaked_bits=sent + int(shown.b))
    pairs = [(k, j) for k, j in zip(r.counts[::2], r.counts[1::2], strict=True) if k and j]
    bounds = (k * log(k + j) - k * log(k) + j * log(k + j) - j * log(j) for k, j in pairs)
    return sent + sum(bounds) + sum(log((k + j) / (2 * iv.pi * k * j)) / 2 for k, j in pairs)


def corners():
    """Yield the vertices of the no-signalling polytope, cut at a share of √2 - 1, rounded up, of a PR box."""
    for answers in product((0, 1), repeat=4):
        local = [int((a, b) == (answers[x], answers[2 + y])) for x, y, a, b in CELLS]
        yield local
        for r, s, t in product((0, 1), repeat=3):
            wins, w = [int(a ^ b == x & y ^ r & x ^ s & y ^ t) for x, y, a, b in CELLS], iv.mpf("0.41422")
            if dot(wins, local) == 3:
                yield [w * won / 2 + (1 - w) * sure for won, sure in zip(wins, local, strict=True)]


def geat_cost(p, scores):
    """Return the terms in β and β², per round. The mean square distance from f⊥ bounds the variance."""
    beta, gamma, d = iv.mpf(p.beta), iv.mpf(p.gamma), 2 if p.kind == "blind" else 4
    cases = [[gamma * mu[k // 4] * table[k] for k in range(16)] for mu in p.extremes for table in corners()]
    offsets = [f - p.no_test_score for f in scores[:16]]
    variance = max(dot(odds, [offset**2 for offset in offsets]).b for odds in cases)
    z = 2 * log(d) + max(f.b for f in scores) - p.no_test_score - min(dot(odds, offsets).a for odds in cases)
    v, ln2 = log(2 * d * d + 1) + iv.sqrt(2 + variance), safe(iv.ln, 2)
    cube = (ln2 * log(safe(iv.exp, ln2 * z) + safe(iv.exp, 2))) ** 3
    return beta * ln2 / 2 * v**2 + beta**2 * safe(iv.exp, ln2 * beta * z) * cube / (6 * ln2 * (1 - beta) ** 3)


def least_score(p):
    """Return the least summed score of any counts that pass the tests."""
    left, bound = p.scores, 0
    for test in p.tests:
        need(test["price"] >= 0, "a multiplier is negative")
        price = iv.mpf(test["price"] if test["at_least"] else -test["price"])
        left = [score - price * weight for score, weight in zip(left, test["weights"], strict=True)]
        bound += price * test["threshold"]
    return bound + p.rounds * min(score.a for score in left)


def shown_bits(p, sizes, in_stretches):
    """Return log(1/π), the cost of all that a result shows beside its output."""
    r, n, any_rounds = len(p.scores), sum(sizes), p.variable and p.kind != "blind"
    need(any_rounds or (n == p.rounds and not in_stretches), "its plan takes only its own number of rounds")
    cost = r * log(n + 1) if p.smoothness else sum(log(math.comb(k + r - 1, r - 1)) for k in sizes)
    cost += sum(log(2 * k * (k + 1)) for k in sizes) if in_stretches or n != p.rounds else any_rounds
    return cost + 64 * (p.recycle_inputs and not in_stretches and (p.spot or p.coins != [0.5, 0.5]))


def longest(p, entropy, hashed):
    """Return the most bits that this entropy allows, and the fewest that rounding can make of them."""
    beta, error, smooth = map(iv.mpf, (p.beta, p.extractor_error, p.smoothness))
    power = (1 + 2 * beta if p.kind == "blind" or not p.factor else 1 + beta) / beta
    if p.smoothness:
        g = log(2 / smooth**2) if p.factor else log((1 + iv.sqrt(1 - smooth**2)) / smooth**2)
        entropy -= (power - 1) * g - power * log(p.soundness) + p.rounds * p.cost
    if p.source_bias:
        entropy -= (hashed - 1) * log(1 + 2 * iv.mpf(p.source_bias))

    def lacking(m):
        loss = LOSS[p.extractor](m, error) if p.smoothness else -power * log(error) - 2
        return (m + loss - entropy).b

    return [bisect(range(1, hashed + 1), -spare, key=lacking) for spare in (0, 1e-6 + hashed / 2**50)]


def parts(p, n):
    """Return each part of the hashed string: its length, whether of tests alone, and its bits of a code."""
    mean = math.ceil(Fraction(p.gamma) * n)
    t = min(n, mean + 12 * math.isqrt(mean) + 76)
    found = [(2 * n, False, "ab") if p.kind == "global" else (n, False, "a")]
    found += [(t, True, "b")] * (p.kind == "local" and not p.key)
    found += [(n, False, "t")] * (p.recycle_inputs and p.spot)
    return found + [(2 * t, True, "xy")] * p.recycle_inputs


def g_test(*rows):
    """Return twice the log of the likelihood ratio against the rows' having one distribution."""
    columns = [sum(column) for column in zip(*rows, strict=True)]
    cells = [(n, sum(row) * both) for row in rows for n, both in zip(row, columns, strict=True) if n]
    return 2 * sum(n * math.log(n * sum(columns) / margins) for n, margins in cells)


def signals(counts):
    """Return whether test counts signal. Refuse them if they lie far outside the quantum set."""
    rows = [counts[k : k + 4] for k in range(0, 16, 4)]
    sides = [[a + b, c + d, a + c, b + d] for a, b, c, d in rows]
    plain = [(a + d - b - c, a + b + c + d, a + b + c + d) for a, b, c, d in rows]
    pearson = [(a * d - b * c, math.prod(s) ** 0.5, min(s)) for a, b, c, d, *s in map(add, rows, sides)]
    for ratios in (ratios for ratios in (plain, pearson) if all(events for *_, events in ratios)):
        angles = [math.asin(max(-1, min(1, top / bottom))) for top, bottom, _ in ratios]
        excess = max(abs(sum(angles) - 2 * angle) for angle in angles) - math.pi
        need(excess <= 10 * sum(1 / n for *_, n in ratios) ** 0.5, "its counts are far from quantum ones")
    pairs = [(0, 1, 0), (2, 3, 0), (0, 2, 2), (1, 3, 2)]
    return any(g_test(sides[i][k : k + 2], sides[j][k : k + 2]) > 6.5**2 for i, j, k in pairs)


def published(p, counts):
    """Group four generation counts as a plan publishes them."""
    others, groups = counts[16:] or [0] * 4, len(p.scores) - 16
    need(len(others) == 4 and (p.spot or not any(others)), "its generation rounds do not fit its plan")
    return counts[:16] + [sum(others[4 * k // groups : 4 * (k + 1) // groups]) for k in range(groups)]


def bound_ends(r):
    """Hold each scored stretch to the lengths that the rule can give, and note its steady counts."""
    steady, gamma = r.steady_counts, Fraction(r.plan.gamma)
    for s in r.stretches:
        s.steady, tests, last = steady, sum(steady or ()), s is r.stretches[-1]
        s.limit, s.step = (math.ceil(max(256, k) / gamma) for k in (2 * tests, tests // 4096))
        early = s.plan and not last and s.rounds != s.limit
        if s.plan and steady:
            need(s.rounds <= s.limit and not (early and s.rounds % s.step), "the rule ends no stretch there")
        need(not early or s.rounds >= math.ceil(128 / r.plan.gamma), "a stretch is too short")
        steady = steady and plus(ZERO if early else steady, s.counts)
    r.steady_after = steady


def read_stretches(r):
    """Give each stretch its verified plan. One plan for all the rounds is one stretch."""
    if not r.cut:
        plan = plan_in(read(r.folder / "plan.json"))
        return [SimpleNamespace(rounds=r.rounds, counts=r.counts + r.generation_counts, plan=plan)]
    store = (r.folder if (r.folder / "plans").is_dir() else r.folder.resolve().parent) / "plans"
    need(all(shaped(s, STRETCH) and set(s) == set(STRETCH) for s in r.stretches), "a stretch has other keys")
    found = [SimpleNamespace(**entry) for entry in r.stretches]
    for s in found:
        if s.plan is not None:
            need(bool(re.fullmatch(r"[0-9a-f]{32}\.json", s.plan)), "a plan is not named by its checksum")
            content = read(store / s.plan)
            need(sha256(content).hexdigest()[:32] == s.plan[:32], "a plan's checksum differs")
            s.plan = plan_in(content)
            need(s.plan.variable, "a fixed length cannot score a stretch")
        agree(vars(s), score=float(dot(s.plan.scores, s.counts).mid) if s.plan else 0)
    return found


def check_counts(r, scored):
    need(all(s.rounds == sum(s.counts) > 0 <= min(s.counts) for s in r.stretches), "its counts are wrong")
    before = [ZERO if counts is None else counts for counts in (r.earlier_counts, r.steady_counts)]
    need(all(len(counts) == 16 and min(counts) >= 0 for counts in before), "its earlier counts are wrong")
    need(r.start >= 0 and all(k is None or k > 0 for k in (r.bits, r.block)), "bad start, bits or block")
    need(r.block is None or r.bits is not None, "a block must stop at so many bits")
    need((r.block or 1) > 1 or not (r.start or any(plus(*before))), "only a later block has rounds before it")
    need(all(s.plan.terms == r.plan.terms for s in scored), "its plans are for different protocols")
    rows = [s.counts if s.plan else published(r.plan, s.counts) for s in r.stretches]
    counts = [sum(column) for column in zip(*rows, strict=True)]
    agree(vars(r), rounds=sum(counts), counts=counts[:16], generation_counts=counts[16:])
    r.signals = sum(map(signals, [*rows, counts, plus(counts, before[0])])) > 0
    if r.version >= 3:
        verdicts = [entry["passed"] for entry in r.checks]
        need(r.contradicted == r.signals != verdicts[0] and all(verdicts[1:]), "it misreports its checks")
    cost = [float(-log(chance).mid) for chance in r.plan.chances]
    least = dot(cost, counts)
    if r.version == 1 and not (r.plan.variable or r.plan.recycle_inputs):
        least = min(least, r.rounds * sum(bits / 2**bits for bits in cost[:17:4]))
    need(r.input_bits >= least * (1 - 2e-12), "its settings cannot be drawn from so few input bits")


def check_length(r, scored):
    p, sizes, passed = r.plan, [s.rounds for s in scored], True
    for test, shown in zip(p.tests, r.tests, strict=True):
        value, side = dot(map(Fraction, test["weights"]), scored[0].counts), 1 if test["at_least"] else -1
        margin = side * (value - Fraction(test["threshold"]))
        agree(shown, name=test["name"], value=float(value), margin=float(margin), passed=margin >= 0)
        agree(shown, **{"at_least" if side > 0 else "at_most": test["threshold"]})
        passed &= margin >= 0
    score, hashed = (
        sum(dot(s.plan.scores, s.counts) for s in scored),
        sum(n for n, *_ in parts(p, sum(sizes))),
    )
    cost = shown_bits(p, sizes, r.cut)
    cost += exchange_bits(r, cost) if p.key else 0
    most, least = longest(p, (score if p.variable else least_score(p)) - cost, hashed)
    earned = min(max(r.output_bits if p.variable else p.output_bits, least), most)
    need(p.variable or p.output_bits == earned, f"its plan gives {p.output_bits} bits, where {most} follow")
    m = (r.bits or earned) if passed and earned >= (r.bits or 0) else 0
    spent = 512 if p.key else r.input_bits
    agree(vars(r), output_bits=m, accepted=m > 0, net_bits=m - spent, hashed_bits=hashed)
    if p.extractor in SEED or not m:
        agree(vars(r), hash_seed_bits=m and SEED[p.extractor](hashed, m))
    if r.version >= 2:
        agree(vars(r), length=p.length, score=float(score.mid))
    need((r.soundness, vars(r).get("beta", p.beta)) == (p.soundness, p.beta), "its plan's errors are others")


def check_files(r, stored):
    names = [
        "plan.json",
        "hash-seed.bin",
        "output.bin",
        *["key.bin", "alice.key", "bob.key"] * bool(r.plan.key),
    ]
    files = {name: read(r.folder / name) for name in names if (r.folder / name).exists()}
    outputs = {files.pop(name) for name in names[2:] if name in files}
    need(len(outputs) < 2, "its keys differ")
    r.seed, r.output, m = files.get("hash-seed.bin"), min(outputs, default=None), r.output_bits
    need(r.seed is None or len(r.seed) == (r.hash_seed_bits + 7) // 8, "hash-seed.bin has another length")
    whole = r.output is None or (len(r.output) == (m + 7) // 8 > 0 and r.output[-1] % 2 ** (-m % 8) == 0)
    need(whole, "output.bin has another length")
    rest = {key: value for key, value in stored.items() if key != "checksums"}
    files["result.json"] = json.dumps(rest, sort_keys=True).encode()
    need(set(r.checksums) <= {"result.json", *names[:2]}, "it has a checksum of an unknown file")
    need(all(r.checksums.get(k) == sha256(files[k]).hexdigest() for k in files), "a checksum differs")


def result_in(folder):
    """Return a result, once every figure in it follows from its plans and its counts."""
    stored = load(read(folder / "result.json"))
    need(stored["format"] == "zerobell-result" and stored["version"] in (1, 2, 3), "its format is unknown")
    cut = "stretches" in stored and stored["version"] > 1
    shape = {} if stored["accepted"] else {"reason": str}
    for always, in_stretches in KEYS[: stored["version"]]:
        shape |= always | (in_stretches | {"stretches": [dict]} if cut else {})
    shape |= EXCHANGE if "tries" in stored and stored["version"] > 2 else {}
    need(set(stored) == set(shape) and shaped(stored, shape), "a key is unknown, missing or of another type")
    agree(stored, simulated=stored["provenance"]["simulated"])
    r = SimpleNamespace(**UNSET | {"start": 0} | stored, folder=folder, cut=cut)
    r.stretches = read_stretches(r)
    scored = [s for s in r.stretches if s.plan]
    need([] != scored == r.stretches[-len(scored) :], "its stretches must end in all the scored ones")
    r.plan = scored[-1].plan
    need(bool(r.plan.key) == ("tries" in stored), "a key, and only a key, must state its tries")
    check_counts(r, scored)
    bound_ends(r)
    check_length(r, scored)
    check_files(r, stored)
    return r


def sources_in(folder):
    """Return the blocks of a series, in one chain for each source of rounds."""
    listed, sources, seen, total, steady = load(read(folder / "blocks.json")), [], set(), ZERO, ZERO
    need(fits(listed, STAMP | {"blocks": int}), "blocks.json has an unknown key or type")
    agree(listed, format="zerobell-blocks", version=1)
    there = sum(bool(re.fullmatch(r"block-\d{6,}", path.name)) for path in folder.iterdir())
    for number in range(1, max(1, there, listed["blocks"]) + 1):
        r = result_in(folder / f"block-{number:06}")
        first = sources[0][0] if sources else r
        agree(vars(r), block=number, bits=first.output_bits, accepted=True)
        need(r.soundness == first.soundness, "its blocks differ in their soundness")
        follows = r.earlier_counts in (None, total) and r.steady_counts in (None, steady)
        need(follows, f"block {number} does not follow from the counts before it")
        last, total = r.stretches[-1].counts, plus(total, r.counts)
        ways = math.prod(sorted((4 * math.pi * n) ** 0.5 for n in last if n)[:-1])
        identity = *last, ways > 1e18 or (r.seed or b"")[:64] or number
        need(identity not in seen, f"block {number} holds the rounds of an earlier block again")
        seen.add(identity)
        sources += [[]] * (not r.start)
        fitting = [s for s in sources if r.start == (s[-1].start + s[-1].rounds if s else 0)]
        need(bool(fitting), f"block {number} does not begin where an earlier one ends")
        fitting[-1].append(r)
        r.signals, steady = signals(total) or r.signals, r.steady_after or total
    return sources


def text_rounds(stream, header):
    flags = {b"1,": 0, b"0,": 16} if header.startswith(b"test") else {b"": 0}
    rows = {flag + b"%d,%d,%d,%d" % cell: k + flags[flag] for flag in flags for k, cell in enumerate(CELLS)}
    lines = (line.translate(None, b" \t\r\n") for line in stream)
    codes = bytes(rows.get(line, 255) for line in lines if line and not line.startswith(b"#"))
    need(255 not in codes, "a row of the record is not digits 0 and 1 with commas between them")
    return codes


def record_in(path):
    """Return each round's code, 8x + 4y + 2a + b and 16 more unless it tests, and whether it is simulated."""
    content, comments = read(path), b""
    stream = io.BytesIO(gzip.decompress(content) if content.startswith(b"\x1f\x8b") else content)
    while (line := stream.readline()).startswith(b"#"):
        comments += line.lower()
    if line.rstrip() in (b"x,y,a,b", b"test,x,y,a,b"):
        return text_rounds(stream, line), b"simulated" in comments
    need(line.startswith(b"{"), "the record must begin x,y,a,b or test,x,y,a,b, or be a transcript")
    header, checksum, codes = load(line), zlib.crc32(line), bytearray()
    need(header["format"] == "zerobell-transcript" and header["version"] in (1, 2), "no known transcript")

    def take(size):
        nonlocal checksum
        need(len(field := stream.read(size)) == size, "the transcript is cut short")
        checksum = zlib.crc32(field, checksum)
        return field

    def pairs(count):
        return (byte >> shift & 3 for byte in take((count + 3) // 4) for shift in (6, 4, 2, 0))

    idle = 16 + 4 * int(header["inputs"], 2)
    while (intact := stream.read(4) == struct.pack("<I", checksum)) and len(codes) < header["rounds"]:
        rounds, size = struct.unpack("<II", take(8))
        flags = bits_of(zlib.decompressobj().decompress(take(size), 2**17))[:rounds]
        settings, outputs = pairs(flags.count("1")), pairs(rounds)
        codes.extend((4 * next(settings) if flag == "1" else idle) + next(outputs) for flag in flags)
    need(intact and len(codes) == header["rounds"] and not stream.read(1), "the transcript is damaged")
    return bytes(codes), header["simulated"]


def key_records_in(paths, p):
    """Return the same of the rounds that Alice's and Bob's records of a key keep."""
    need(not p.flips, "a key with preprocessing cannot be remade, since no record holds Alice's flips")
    contents = [read(path).removeprefix(b"\xef\xbb\xbf").splitlines() for path in paths]
    tables = [[line for line in lines if line and not line.startswith(b"#")] for lines in contents]
    alice, bob = sorted(tables) if len(tables) == 2 else ([], [])
    need(
        alice[:1] + bob[:1] == [b"x,a", b"y,b"] and len(alice) == len(bob), "give both records, of one length"
    )
    rows = {b"%d,%d%d,%d" % (x, a, y, b): k for k, (x, y, a, b) in enumerate(CELLS)}
    for x, a, b in product((0, 1), (0, 1), (0, 1, 2)):
        dropped = 254 if p.key["own_settings"] else 255
        rows[b"%d,%d2,%d" % (x, a, b)] = 16 + 8 * x + 4 * p.idle[1] + 2 * a if x == p.idle[0] else dropped
    codes = bytes(rows.get(row, 255) for row in map(add, alice[1:], bob[1:]))
    need(255 not in codes, "a row of the records is no round of this plan")
    return codes.replace(b"\xfe", b""), any(b"# simulated" in lines for lines in contents)


def tally(rounds, inputs=(0, 0)):
    idle = 16 + 8 * inputs[0] + 4 * inputs[1]
    return [rounds.count(code) for code in (*range(16), *range(idle, idle + 4))]


def fitted_to(p, rounds):
    return p.fitted_digest == sha256(",".join(map(str, sorted(tally(rounds)[:16]))).encode()).hexdigest()


def cut_up(r, codes, start):
    """Return the rounds of each stretch from `start` on, or nothing if they have other counts."""
    ends = accumulate((s.rounds for s in r.stretches), initial=start)
    pieces = [codes[first:last] for first, last in pairwise(ends)]
    for s, rounds in zip(r.stretches, pieces, strict=True):
        counts = tally(rounds, r.plan.idle)
        if (published(r.plan, counts) != s.counts) if s.plan else (counts != (s.counts + ZERO)[:20]):
            return []
    return pieces


def own_place(r, codes):
    """Return the rounds of the record that come before a result: a calibration's, or earlier blocks'."""
    lead = max(0, len(codes) - r.rounds)
    need(not fitted_to(r.plan, codes), "its plan was fitted to this very record")
    calibrated = not r.cut and fitted_to(r.plan, codes[:lead].translate(bytes(range(16)) * 16))
    return lead if calibrated else lead and r.start


def places(r, codes):
    """Yield each place in the record at which a block's counts are found. A window slides over it."""
    weight, head = [2 ** (64 * code) * (code < 16) for code in range(32)], r.stretches[0]
    changes = (weight[new] - weight[old] for old, new in zip(codes, codes[head.rounds :], strict=False))
    first, wanted = (dot(weight[:16], counts[:16]) for counts in (tally(codes[: head.rounds]), head.counts))
    sums = enumerate(accumulate(changes, initial=first))
    return (start for start, found in sums if found == wanted and cut_up(r, codes, start))


def first_end(s, rounds):
    """Return the round at which the rule ends a stretch."""
    seen = [s.steady]
    for look in range(1, len(rounds) // s.step + 1):
        seen.append(plus(seen[-1], tally(rounds[(look - 1) * s.step : look * s.step])))
        for size in (2**k for k in range(look.bit_length()) if look % max(1, 2**k // 2) == 0):
            old = seen[look - size]
            new = [now - then for now, then in zip(seen[look], old, strict=True)]
            if sum(g_test(old[k : k + 4], new[k : k + 4]) for k in range(0, 16, 4)) > 60:
                return look * s.step
    return s.limit


def replay(r, codes, start):
    """Hold a result to the rounds from `start` on. Return how many of its bits were recomputed."""
    p, pieces, hashed, string = r.plan, cut_up(r, codes, start), b"", ""
    need(bool(pieces), "its counts are not those of the record")
    for s, rounds in zip(r.stretches, pieces, strict=True):
        if s.plan and s.steady:
            late = first_end(s, rounds) - s.rounds
            need(late >= 0 if s is r.stretches[-1] else late == 0, "the rule ends a stretch elsewhere")
        hashed += rounds if s.plan else b""
    need(not fitted_to(p, hashed), "its plan was fitted to these very rounds")
    if not r.accepted or p.extractor not in SEED:
        return 0
    need(None not in (r.seed, r.output), "its bits cannot be checked without hash-seed.bin and output.bin")
    digits = [dict(zip("txyab", f"{code ^ 16:05b}", strict=True)) for code in range(32)]
    for size, only_tests, letters in parts(p, len(hashed)):
        table = ["".join(d[letter] for letter in letters) * (d["t"] == "1" or not only_tests) for d in digits]
        string += hashed.decode().translate(table).ljust(size, "0")
    need(len(string) == r.hashed_bits, "the record has more tests than the string has room for")
    m, seed, output = r.output_bits, bits_of(r.seed)[: r.hash_seed_bits], bits_of(r.output)
    columns = len(seed) + 1 - m  # The modified matrix adds the string's other bits, one to each row.
    diagonals, x = int("0" + seed[m:] + seed[:m], 2), int("0" + string[:columns][::-1], 2)
    rows = random.SystemRandom().sample(range(m), min(m, max(128, WORK // len(string))))
    for i in rows:
        bit = (diagonals >> m - 1 - i & x).bit_count() + (string[columns + i : columns + i + 1] == "1")
        need(bit % 2 == int(output[i]), "output.bin is not what the record and the hash seed give")
    return len(rows)


def check_record(paths, sources, in_series):
    """Return the results that the record holds, each with the number of its bits that were recomputed."""
    p, found, spans = sources[0][0].plan, [], []
    need(bool(p.key) or len(paths) == 1, "give one record")
    codes, simulated = key_records_in(paths, p) if p.key else record_in(paths[0])
    need(not p.key or len(codes) == sources[0][0].rounds, "its counts are not those of the record")
    for source in sources:
        faults = []
        for start in places(source[0], codes) if in_series else [own_place(source[0], codes)]:
            try:
                found += [(r, replay(r, codes, start + r.start - source[0].start)) for r in source]
                spans.append((start, start + sum(r.rounds for r in source)))
                break
            except ValueError as fault:  # Neighbouring places can have the same counts.
                faults.append(fault)
        else:
            need(not faults, faults and faults[0])
    need(bool(found), "no block is made of this record's rounds")
    need(all(one[1] <= other[0] for one, other in pairwise(sorted(spans))), "some rounds are hashed twice")
    need(all(r.simulated or not simulated for r, _ in found), "the record is simulated, but not the result")
    return found


def check_result(folder, *records):
    """Return in words what a folder shows and what was not checked, or raise an error."""
    in_series = (folder / "blocks.json").exists()
    sources = sources_in(folder) if in_series else [[result_in(folder)]]
    results, found = list(chain(*sources)), check_record(records, sources, in_series) if any(records) else []
    rounds, bits, spent = (sum(vars(r)[key] for r in results) for key in SIZES[:3])
    p, unseen, redone = results[-1].plan, len(results) - len(found), sum(rows for _, rows in found)
    claim = f"{bits:,} bits of {'key' if p.key else f'{p.kind} randomness'}" if bits else "No bits"
    unruled = (unseen or not all(r.steady_counts for r in results)) and len(
        results[0].stretches
    ) + in_series > 1
    lines = {
        "The data contradict the guarantee: the counts signal.": any(r.signals for r in results),
        f"Valid. {claim} from {rounds:,} rounds, at soundness {len(results) * p.soundness:.3g}.": True,
        f"They come in {len(results):,} blocks, each secret only up to its own end.": in_series,
        "The bits are simulated, and are no secret.": any(r.simulated for r in results),
        f"Recounted {sum(r.rounds for r, _ in found):,} rounds, and recomputed {redone:,} bits.": found,
        "Not checked:": True,
        "  the assumptions, and that the settings pass the statistical tests": True,
        "  that the counts are those of any rounds" + f", in {unseen:,} of the blocks" * in_series: unseen,
        f"  {bits - redone:,} of the bits; any that were recomputed were drawn at random": 0 < redone < bits,
        "  the bits themselves": bits and not redone,
        f"  the length of the seed of {p.extractor}": bits and p.extractor not in SEED,
        "  that each plan was fixed before its rounds, and that no later round had a say in the last": True,
        "  that the stretches end where the rule ends them; only their lengths are bounded": unruled,
        "  that earlier blocks account for the rounds before this one": results[0].start,
        "  that blocks from different sources share no round": unseen and len(sources) > 1,
        f"  that the inputs cost no more than the {spent:,} bits stated": not p.key,
        "  that the exchange was authentic, and took no more tries than stated; its efficiency": p.key,
        "  that no other result was made from these rounds": bits,
        "  the sentences, the date, the provenance, the report, and a plan's design and forecasts": True,
    }
    return "\n".join(line for line, holds in lines.items() if holds)


if __name__ == "__main__":
    if len(sys.argv) not in (2, 3, 4):
        sys.exit("Give a result's folder, and perhaps its record, or a key's two.")
    try:
        verdict = check_result(*map(Path, sys.argv[1:]))
    except Exception as fault:  # Whatever goes wrong, nothing was proved.
        sys.exit(f"Not valid: {fault if type(fault) is ValueError else repr(fault)}.")
    print(verdict)
