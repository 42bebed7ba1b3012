import numpy as np
import pytest

from zerobell import extractor, simulator
from zerobell.extractor.bits import check_uniform


def weak(bias, size=100_000, model="steady", seed=0):
    return simulator.WeakSource(bias, model, seed=seed)(size).tobytes()


@pytest.mark.parametrize("model", ["steady", "drifting", "steered"])
@pytest.mark.parametrize("bias", [0.01, 0.1, 0.3, 0.49])
def test_a_seed_passes_at_its_own_bias(bias, model):
    bits = extractor.Bits(weak(bias, model=model))
    check_uniform(bits, "it", bias=bias)
    if bias > 0.01:
        with pytest.raises(extractor.ExtractorError, match="each within"):
            check_uniform(bits, "it", bias=bias / 4)


@pytest.mark.parametrize(
    "content", [bytes(9999), weak(0.1, 999) * 2, weak(0.1).hex().encode(), weak(0.12)], ids=len
)
def test_what_is_plainly_outside_the_bias_is_refused(content):
    with pytest.raises(extractor.ExtractorError):
        check_uniform(extractor.Bits(content), "it", bias=0.1)


def test_two_weak_sources_give_the_length_of_the_formula_and_the_same_bits_in_python(
    cli, tmp_path, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    first, second = weak(0.1, 1000), weak(0.1, 1100, seed=1)
    for name, content in (("a", first), ("b", second), ("zeros", bytes(1100)), ("short", second[:900])):
        (tmp_path / name).write_bytes(content)
    sized = ("--min-entropy", 5800, "--error", 2**-20, "--seed-min-entropy", 6400, "--out", "out", "--json")
    for seed, words in (("zeros", "compresses"), ("short", "needs 7,999"), ("os", "Leave it out")):
        assert words in cli("extract", "a", "--hash-seed", seed, *sized).json["error"]
    assert "trevisan" in cli("extract", "a", "--hash-seed", "b", "--method", "trevisan", *sized).json["error"]
    found = cli("extract", "a", "--hash-seed", "b", *sized).json
    assert found["output_bits"] == 5800 - (8800 - 6400) - 2 * 20 + 2
    job = extractor.sizes(8000, min_entropy=5800, error=2**-20, seed_min_entropy=6400, seed_length=8800)
    assert bytes(job.extract(first, second)) == (tmp_path / "out").read_bytes()
    assert abs(np.unpackbits(np.fromfile("out", np.uint8)).mean() - 0.5) < 0.04
