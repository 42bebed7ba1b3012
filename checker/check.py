"""Check a zerobell certificate, or the one inside a plan, as docs/proofs.md says: python check.py FILE."""

import json
import math
import sys
from collections import Counter
from fractions import Fraction
from itertools import combinations_with_replacement, pairwise, product
from pathlib import Path

from mpmath import iv, mp

mp.prec = iv.prec = 400
CELLS = list(product((0, 1), repeat=4))  # x, y, a, b
ONE = ("", "")  # A monomial is Alice's inputs and Bob's: ("01", "1") is A0·A1·B1.
AFFINE, GAME = {"constant": float, "table": [float]}, {"name": str, "expression": [float], "zeros": [str]}
PROOF = {"words": {"whole": [int], "plain": [int], "with_z": [int]}, "contacts": [float], "whole": [[float]]}
PROOF["outcomes"] = [{"kind": str, "cell": str, "nodes": [[[[float]]]]}]
CLAIM = {"kind": str, "inputs": str, "settings_bias": float, "tradeoff": AFFINE, "guessing": AFFINE}
CLAIM |= {"factor": {"gamma": float, "beta": float, "scores": [float], "settings": [float]}, "rate": float}
CLAIM["statistics"] = {"game": GAME, "value": float, "zero_tolerance": float, "behaviour": [float]}
CLAIM |= {"multipliers": [float], "source_bias": float}
MEANING = {
    "tradeoff": "H(K | E, inputs) >= constant + sum of 4 mu(x, y) table P(a, b | x, y)",
    "guessing": "P_guess(K | E, inputs) <= constant + sum of table P(a, b | x, y)",
    "factor": "F = 2^(beta score) is a quantum estimation factor with power beta",
}


def need(condition, fault):
    if condition is not True:  # A comparison of intervals that overlap is not True.
        raise ValueError(fault)


def fits(value, shape):
    if type(shape) is dict:
        return type(value) is dict and all(k in shape and fits(v, shape[k]) for k, v in value.items())
    if type(shape) is list:
        return type(value) is list and all(fits(item, shape[0]) for item in value)
    is_double = type(value) in (int, float) and math.isfinite(value) and float(value) == value
    return is_double if shape is float else type(value) is shape


def interval(number):
    return iv.mpf(Fraction(number).numerator) / Fraction(number).denominator


def safe(function, x):
    return function(x) * (1 + iv.mpf([-1, 1]) / 2 ** (iv.prec - 16))


def quadrature(points, beta):
    """Return intervals that hold each node t and its weight w."""
    n, rule = len(points), []
    need(0 < len(set(points)) == n < 40 and all(1e-12 <= x <= 1e12 for x in points), "bad tangent points")
    iv.prec = 400 + 96 * n + 8 * n * n
    poles, m = [1 / (1 - iv.mpf(x)) for x in points], [0] * 2 * n + [1]
    for x, z in zip(map(iv.mpf, points), poles, strict=True):
        gaps, power = [z - other for other in poles if other is not z], safe(iv.exp, -beta * safe(iv.ln, x))
        simple, double = (1 - power) / beta if beta else safe(iv.ln, x), (1 - x) ** 2 * power / x
        slope, spread = sum(2 / gap for gap in gaps), math.prod(gap**2 for gap in gaps)
        m = [m[k] + z**k / spread * (double + (k / z - slope) * simple) for k in range(len(m))]
    # p_(k+1) = (t - a_k)·p_k - b_k·p_(k-1), where b_k is a ratio of norms. now[j] is the bracket [t^j·p_k].
    now, old, a, b, norms = [low - high for low, high in pairwise(m)], [0] * 2 * n, [], [], []
    for k in range(n):
        norms.append(now[k])
        b.append(norms[k] / norms[k - 1])
        a.append((now[k + 1] - b[k] * old[k]) / norms[k])
        now, old = [now[j + 1] - a[k] * now[j] - b[k] * old[j] for j in range(len(now) - 1)], now
    iv.prec, jacobi = 400, mp.diag([mp.mpf(centre.mid) for centre in a])
    for k in range(1, n):
        jacobi[k, k - 1] = jacobi[k - 1, k] = mp.sqrt(mp.mpf(b[k].mid))
    for guess in sorted(mp.eigsy(jacobi, eigvals_only=True)):  # The checks below need no trust in a guess.
        t = iv.mpf(guess) + iv.mpf([-1, 1]) / 2**250
        left, inside, right = [0, 1], [0, 1], [0, 1]
        for (p, s), k in product([(left, t.a), (inside, t), (right, t.b)], range(n)):
            p.append((s - a[k]) * p[-1] - b[k] * p[-2])
        need(left[-1] * right[-1] < 0 and (rule[-1][0] if rule else 0) < t < 1, "a node is not enclosed")
        kernel = sum(inside[k + 1] ** 2 / norms[k] for k in range(n))
        rule.append((t, math.prod((t - z) ** 2 for z in poles) / (1 - t) / kernel))
    return [*rule, (iv.mpf(1), 1 - sum(w for _, w in rule))]


def times(p, q):
    """Multiply two polynomials, which map monomials to coefficients."""
    result = Counter()
    for (u, c), (v, d) in product(p.items(), q.items()):
        parts = [u[0] + v[0], u[1] + v[1]]
        while any("00" in part or "11" in part for part in parts):
            parts = [part.replace("00", "").replace("11", "") for part in parts]
        result[tuple(parts)] += c * d
    return result


def dagger(p):
    return {(alice[::-1], bob[::-1]): c for (alice, bob), c in p.items()}


def add(total, p, scale, sort="w"):
    """Add scale·p to a sum of moments of one sort. Only beside a single Z do w and w† differ."""
    for w, c in p.items():
        total[sort, w if sort == "wZ" else min(w, (w[0][::-1], w[1][::-1]))] += scale * c
    return total


def projectors(kind, x, y, a, b):
    """Return an outcome's Π and N. Their coefficients, and their products', are exact as doubles."""
    alice, bob = {ONE: 0.5, (str(x), ""): 0.5 - a}, {ONE: 0.5, ("", str(y)): 0.5 - b}
    return times(alice, bob) if kind == "global" else alice, bob if kind == "blind" else {ONE: 1}


def outcomes(kind, x, y):
    return [(kind, x, 0, a, 0) if kind == "local" else (kind, x, y, a, b) for _, _, a, b in CELLS[:4]]


def monomials(kind, each, most):
    need(1 <= each <= 5 and most >= 1, "its limits on monomials are out of range")
    parts = ["", *("010101"[first : first + n] for n in range(1, each + 1) for first in (0, 1))]
    return [(a, b) for a in parts for b in ([""] if kind == "blind" else parts) if len(a + b) <= most]


def block(plain, heard, with_z=(), sort=None):
    """Return the inner products, in sixteenths, of the vectors u·φ and then those with Z."""
    rows, entries = [{u: 1} for u in plain] + list(with_z), {}
    for i, j in combinations_with_replacement(range(len(rows)), 2):
        p = times(dagger(rows[i]), rows[j])
        if j < len(plain):
            entries[i, j] = add(Counter(), times(p, heard), 16)
        elif i < len(plain):
            entries[i, j] = add(Counter(), dagger(p) if sort == "ZwZ†" else p, 16, "wZ")
        else:
            entries[i, j] = add(Counter(), p, 16, sort)
    return len(rows), entries


def squares(blocks, roots):
    """Return Σ tr(R·Rᵀ·block), moment by moment."""
    total = Counter()
    for (size, entries), root in zip(blocks, roots, strict=True):
        need([len(row) for row in root] == list(range(1, size + 1)), "a matrix does not fit its block")
        need(all(abs(entry) < 2**64 for row in root for entry in row), "a matrix has a huge entry")
        rows = [[int(math.ldexp(entry, 64)) for entry in row] for row in root]
        for (i, j), moments in entries.items():
            gram = sum(map(int.__mul__, rows[i], rows[j])) * (1 if i == j else 2)
            total.update({moment: gram * int(sixteenths) for moment, sixteenths in moments.items()})
    return Counter({moment: iv.mpf(amount) / 2**132 for moment, amount in total.items()})


def entropy_price(rest, weights, rule, words, stored):
    """Add Σ W·h less the outcomes' squares to the moments without Z. Yield the price of each with Z."""
    for outcome, nodes in stored.items():
        (kind, x, y, _, _), (pi, heard) = outcome, projectors(*outcome)
        plain, with_z = monomials(kind, *words["plain"]), monomials(kind, *words["with_z"])
        kept = [v for v in with_z if v[0][-1:] != str(x) and (kind != "global" or v[1][-1:] != str(y))]
        first = block(plain, heard, [{v: 1} for v in with_z], "ZwZ†")
        second = block(plain, heard, [times({v: 1}, pi) for v in kept], "Z†wZ")
        for (t, w), roots in zip(rule, nodes, strict=True):
            scale, last = weights[outcome] * w / t, t is rule[-1][0]
            add(rest, times(pi, heard), scale)
            left = add(add(Counter(), pi, 2 * scale, "wZ"), {ONE: 1}, scale * t, "ZwZ†")
            add(left, {} if last else pi, scale * (1 - t), "Z†wZ")
            for moment, amount in squares([first] if last else [first, second], roots).items():
                (rest if moment[0] == "w" else left)[moment] -= amount
            yield from (4 * abs(c) / (1 - t if sort == "Z†wZ" else t) for (sort, _), c in left.items())


def guessing_price(rest, guesses, words, stored):
    """Subtract Σ Y·N from the moments. Yield the size of each coefficient of S - Y."""
    ceilings = {}
    for outcome in guesses:
        (pi, heard), (roots,) = projectors(*outcome), stored[outcome]
        raised = add(squares([block(monomials(outcome[0], *words["plain"]), {ONE: 1})], roots), pi, 1)
        if (ceiling := ceilings.setdefault(str(heard), raised)) is raised:
            add(rest, times({w: c for (_, w), c in ceiling.items()}, heard), -1)
        else:
            yield from (abs(raised[moment] - ceiling[moment]) for moment in {*raised, *ceiling})


def objective(name, body, kind, inputs, mu):
    """Return the weight W of each outcome, the table T, and the floor."""
    weights, ln2 = Counter(), safe(iv.ln, 2)
    if name == "guessing":
        return dict.fromkeys(outcomes(kind, *inputs)), [-iv.mpf(t) for t in body["table"]], -body["constant"]
    if name == "tradeoff":
        for x, y in [inputs] if inputs else product((0, 1), repeat=2):
            weights.update(dict.fromkeys(outcomes(kind, x, y), (1 if inputs else mu[2 * x + y]) / ln2))
        return weights, [4 * mu[k // 4] * t for k, t in enumerate(body["table"])], body["constant"]
    gamma, beta, table = iv.mpf(body["gamma"]), body["beta"], [0] * 16
    need(0 < gamma <= 1 and (gamma < 1) == bool(inputs) and 1e-20 <= beta < 1, "bad gamma or beta")
    tested = "blind" if kind == "blind" else "global"
    results = [((tested, *cell), gamma * mu[k // 4], [k]) for k, cell in enumerate(CELLS)]
    for outcome in dict.fromkeys(outcomes(kind, *inputs) if inputs else ()):
        k = CELLS.index((*inputs, *outcome[3:]))
        results.append((outcome, 1 - gamma, [k, k + 1] if kind == "local" else [k]))
    for (outcome, chance, cells), score in zip(results, body["scores"], strict=True):
        need(abs(beta * score) < 1000, "a score is out of range")
        factor = safe(iv.exp, ln2 * beta * score)
        weights[outcome] += chance * factor
        table = [entry + (k in cells) * chance * (factor - 1) / beta for k, entry in enumerate(table)]
    return weights, table, 0


def check_proof(proof, name, beta, weights, table, floor):
    words, points, entries = proof["words"], proof["contacts"], proof["outcomes"]
    stored = {(e["kind"], *map("01".index, e["cell"][2:] + e["cell"][:2])): e["nodes"] for e in entries}
    need(len(stored) == len(entries) and set(stored) <= set(weights), "its squares are for other outcomes")
    whole = squares([block(monomials("global", *words["whole"]), {ONE: 1})], [proof["whole"]])
    rest = Counter({moment: -amount for moment, amount in whole.items()})
    for cell, entry in zip(CELLS, table, strict=True):
        add(rest, projectors("global", *cell)[0], -entry)
    if name == "guessing":
        need(not points, "a guessing bound has no tangent points")
        price = sum(guessing_price(rest, weights, words, stored))
    else:
        price = sum(entropy_price(rest, weights, quadrature(points, beta), words, stored))
    constant = rest.pop(("w", ONE))
    need(constant - sum(map(abs, rest.values())) - price >= floor, "its squares fall short of its claim")


def distributions(chances, bias, one_source=False):
    """Return each extreme distribution of the settings, by 2x + y."""
    chances = [iv.mpf(p) for p in chances]
    need(all(0 <= bias < p and p + bias < 1 for p in chances), "its settings or their bias are out of range")
    if len(chances) == 4 and not bias:
        return [[p / sum(chances) for p in chances]]
    alice, bob = ([p - bias, p + bias] if bias else [p] for p in chances)
    coins = product(alice, bob, bob) if one_source else ((p, q, q) for p in alice for q in bob)
    return [[(1 - p) * (1 - q), (1 - p) * q, p * (1 - r), p * r] for p, q, r in coins]


def inequalities(statistics):
    """Return each row r with its floor f, for r·P ≥ f."""
    if "behaviour" not in statistics:
        game, tolerance = statistics["game"], statistics["zero_tolerance"]
        zeros = [CELLS.index(tuple(map("01".index, cell[2:] + cell[:2]))) for cell in game["zeros"]]
        rows = [([-(k == zero) for k in range(16)], -tolerance) for zero in zeros]
        return [(game["expression"], statistics["value"]), *rows]
    (table,) = statistics.values()
    q, pairs = dict(zip(CELLS, map(Fraction, table), strict=True)), list(product((0, 1), repeat=2))
    shifts = [sum(q[x, 1, a, b] - q[x, 0, a, b] for b in (0, 1)) for x, a in pairs]
    shifts += [sum(q[1, y, a, b] - q[0, y, a, b] for a in (0, 1)) for y, b in pairs]
    room = 2 * max(map(abs, shifts)) + Fraction(999999, 10**15)
    rows = [[Fraction((c[party] == s) * (-1) ** c[party + 2], 2) for c in CELLS] for party, s in pairs]
    rows += [[((x, y) == pair) * (-1) ** (a + b) for x, y, a, b in CELLS] for pair in pairs]
    rows += [[-r for r in row] for row in rows]
    return [(row, sum(r * q[cell] for r, cell in zip(row, CELLS, strict=True)) - room) for row in rows]


def proved_rate(claim, name):
    sign, multipliers = 1 if name == "tradeoff" else -1, map(Fraction, claim["multipliers"])
    left, bound = [sign * Fraction(t) for t in claim[name]["table"]], sign * Fraction(claim[name]["constant"])
    for multiplier, (row, floor) in zip(multipliers, inequalities(claim["statistics"]), strict=True):
        need(multiplier >= 0, "a multiplier is negative")
        left = [s - multiplier * Fraction(r) for s, r in zip(left, row, strict=True)]
        bound += multiplier * Fraction(floor)
    bound += sum(min(left[k : k + 4]) for k in range(0, 16, 4))
    bits = interval(bound) if sign > 0 else -safe(iv.ln, interval(max(-bound, 1 / 8))) / safe(iv.ln, 2)
    proved = min(max(mp.mpf(bits.a), 0), 2 if claim["kind"] == "global" else 1)
    need(0 <= claim["rate"] <= proved + 1e-12, f"its rate is above the proved {float(proved)}")
    return claim["rate"] if claim["rate"] <= proved else math.nextafter(float(proved), 0)


def check(file):
    """Return the claim of a certificate or a plan in words, or raise an error."""
    found = file["certificate"] if file["format"] == "zerobell-plan" else file
    shape = CLAIM | {"format": str, "version": int, "proofs": [PROOF]}
    need(fits(found, shape) and found["format"] == "zerobell-certificate", "a key or a type is unknown")
    claim = {key: found[key] for key in CLAIM if key in found}
    need(claim == {key: file[key] for key in CLAIM if key in file}, "the plan shows another claim")
    (name,), kind = set(MEANING) & set(claim), claim["kind"]
    inputs = {"all": (), "00": (0, 0), "01": (0, 1), "10": (1, 0), "11": (1, 1)}[claim["inputs"]]
    body, bias, chances = claim[name], claim["settings_bias"], claim[name].get("settings", [0.5, 0.5])
    need(kind in ("local", "global", "blind"), "its kind is unknown")
    need(not inputs or (not bias and chances == [0.5, 0.5]), "spot-checking needs fair coins")
    newer = name == "guessing" or (name == "factor" and (kind == "blind" or chances != [0.5, 0.5]))
    if weak := "source_bias" in claim:
        need((name, bias, chances) == ("factor", claim["source_bias"] or None, [0.5, 0.5]), "no such source")
    need(found["version"] == (3 if weak else 1 + newer), "its version is not its claim's")
    for mu, proof in zip(distributions(chances, bias, weak), found["proofs"], strict=True):
        check_proof(proof, name, body.get("beta", 0), *objective(name, body, kind, inputs, mu))
    if "rate" in claim:
        need(name != "factor" and not bias, "no rate follows from such a claim")
        claim["rate"] = proved_rate(claim, name)
    lines = [f"For every quantum strategy, {MEANING[name]}, with"]
    lines += [f"  {key}: {json.dumps(value)}" for key, value in claim.items()]
    return "\n".join(lines + ["The rest of the plan is not checked here."] * (found is not file))


def without_repeats(pairs):
    need(len(dict(pairs)) == len(pairs), "a key is repeated")
    return dict(pairs)


if __name__ == "__main__":
    try:
        need(len(sys.argv) == 2 and Path(sys.argv[1]).is_file(), "give one ordinary file")
        print("Valid.", check(json.loads(Path(sys.argv[1]).read_bytes(), object_pairs_hook=without_repeats)))
    except Exception as fault:  # Whatever goes wrong, nothing was proved.
        sys.exit(f"Not valid: {fault if type(fault) is ValueError else repr(fault)}.")
