import hashlib
import json
import struct

from beacon.lab import stored
from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import padding

from zerobell.beacon import Pulse


def test_a_pulse_of_nist_passes_without_bell_evidence(cli, shared_data, honest, tmp_path):
    pulse, certificate = (
        shared_data / "beacon" / f"nist_{name}" for name in ("pulse.json", "certificate.pem")
    )
    found = cli("beacon", "audit", pulse, "--certificate", certificate)
    assert (found.status, "This pulse has no Bell evidence" in found.words) == (0, True)
    theirs = json.loads(pulse.read_text())
    assert Pulse.from_dict(theirs).to_dict() == theirs
    assert cli("beacon", "audit", pulse, "--certificate", honest / "certificate.pem").status == 1
    assert "Give that" in cli("beacon", "audit", pulse).err
    theirs["pulse"]["pulseIndex"] += 1
    (tmp_path / "pulse.json").write_text(json.dumps(theirs))
    assert cli("beacon", "audit", tmp_path / "pulse.json", "--certificate", certificate).status == 1


def test_a_client_that_knows_only_the_format_accepts_our_pulses(honest):
    certificate = x509.load_pem_x509_certificate((honest / "certificate.pem").read_bytes())
    for index in range(1, 6):
        p, following = stored(honest, index), stored(honest, index + 1)

        def sized(*texts, read=bytes.fromhex):
            return b"".join(struct.pack(">I", len(read(text))) + read(text) for text in texts)

        message = b"".join(
            [
                sized(p["uri"], p["version"], read=str.encode),
                struct.pack(">II", p["cipherSuite"], p["period"]) + sized(p["certificateId"]),
                struct.pack(">QQ", p["chainIndex"], p["pulseIndex"]) + sized(p["timeStamp"], read=str.encode),
                sized(p["localRandomValue"], p["external"]["sourceId"]),
                struct.pack(">I", p["external"]["statusCode"]) + sized(p["external"]["value"]),
                sized(*(link["value"] for link in p["listValues"]), p["precommitmentValue"]),
                struct.pack(">I", p["statusCode"]),
            ]
        )
        signature = bytes.fromhex(p["signatureValue"])
        certificate.public_key().verify(signature, message, padding.PKCS1v15(), hashes.SHA512())
        for field, content in {
            "outputValue": message + signature,
            "certificateId": certificate.public_bytes(serialization.Encoding.DER),
            "precommitmentValue": bytes.fromhex(following["localRandomValue"]),
        }.items():
            assert p[field].lower() == hashlib.sha512(content).hexdigest()


def test_the_links_name_the_first_pulses_of_the_previous_ones_hour_day_month_and_year(honest):
    pulses = [stored(honest, index) for index in range(1, 7)]
    assert [p["timeStamp"][2:] for p in pulses[2:4]] == ["26-12-31T23:59:59.000Z", "27-01-01T00:00:02.000Z"]
    assert [p["statusCode"] for p in pulses] == [1, 0, 0, 2, 0, 0]
    numbers = {"0" * 128: 0} | {p["outputValue"]: p["pulseIndex"] for p in pulses}
    linked = [[numbers[link["value"]] for link in p["listValues"]] for p in pulses]
    assert linked == [[before, *[first] * 4] for before, first in enumerate([0, 1, 1, 1, 4, 4])]
