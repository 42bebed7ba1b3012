"""The beacon's RSA key and its certificate. Signatures are PKCS #1 v1.5 with SHA-512: cipher suite 0."""

from datetime import UTC, datetime
from pathlib import Path

from cryptography import x509
from cryptography.exceptions import InvalidSignature, UnsupportedAlgorithm
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import padding, rsa
from cryptography.hazmat.primitives.serialization import Encoding

from zerobell._documents import open_stored
from zerobell._errors import InputError
from zerobell._storage import AnyPath, whole_file
from zerobell.beacon._evidence import CERTIFICATE
from zerobell.beacon._pulse import sha512
from zerobell.protocol.store import PRIVATE

KEY = f"{PRIVATE}/key.pem"

_KEY_BITS, _FEWEST_BITS = 4096, 2048
_NO_EXPIRY = datetime(9999, 12, 31, 23, 59, 59, tzinfo=UTC)


class Certificate:
    """An X.509 certificate of an RSA key."""

    def __init__(self, path: AnyPath) -> None:
        try:
            certificate = x509.load_pem_x509_certificate(_content(path))
            key = certificate.public_key()
        except InputError:
            raise
        except (ValueError, UnsupportedAlgorithm, x509.InvalidVersion):
            raise InputError(f"{path} must be an X.509 certificate in PEM form.") from None
        if not isinstance(key, rsa.RSAPublicKey) or key.key_size < _FEWEST_BITS:
            raise InputError(f"{path} must certify an RSA key of {_FEWEST_BITS} bits or more.")
        self.key, self.pem = key, certificate.public_bytes(Encoding.PEM)
        self.id = sha512(certificate.public_bytes(Encoding.DER))

    def signed(self, message: bytes, signature: bytes) -> bool:
        """Return whether this certificate's key made a signature."""
        try:
            self.key.verify(signature, message, padding.PKCS1v15(), hashes.SHA512())
        except InvalidSignature:
            return False
        return True


class Signer:
    """A folder's key and certificate. Each is made on first use, unless the user gives one."""

    def __init__(
        self, folder: Path, key: AnyPath | None, certificate: AnyPath | None, *, simulated: bool
    ) -> None:
        published, path = folder / CERTIFICATE, folder / KEY if key is None else Path(key)
        given = None if certificate is None else Certificate(certificate)
        if key is not None or path.exists():
            self._key = _private_key(path)
        elif given or published.exists():
            raise InputError(
                f"the key of {certificate or published} is not in {path}. Give it as `signing_key`."
            )
        else:
            self._key = _new_key(path)
        known = Certificate(published) if published.exists() else given
        if known and known.key != self._key.public_key():
            raise InputError(
                f"{path} is not the key of {published if published.exists() else certificate}. Give that "
                "certificate's `signing_key`, or for a new beacon a new folder."
            )
        if known and given and known.id != given.id:
            raise InputError(f"the beacon in {folder} has another certificate. Leave out `certificate`.")
        if not published.exists():
            _write(published, given.pem if given else _self_signed(self._key, simulated=simulated))
        self.certificate = Certificate(published)

    def sign(self, message: bytes) -> bytes:
        """Return a signature."""
        return self._key.sign(message, padding.PKCS1v15(), hashes.SHA512())


def _content(path: AnyPath) -> bytes:
    with open_stored(path) as stream:
        return stream.read(2**20)


def _write(path: Path, content: bytes, *, private: bool = False) -> None:
    with whole_file(path, private=private) as stream:
        stream.write(content)


def _private_key(path: Path) -> rsa.RSAPrivateKey:
    content = _content(path)
    try:
        key = serialization.load_pem_private_key(content, None)
    except (ValueError, TypeError, UnsupportedAlgorithm):
        key = None
    if not isinstance(key, rsa.RSAPrivateKey) or key.key_size < _FEWEST_BITS:
        raise InputError(
            f"`signing_key` {path} must be a private RSA key of {_FEWEST_BITS} bits or more, in PEM form "
            "and without a password."
        )
    return key


def _new_key(path: Path) -> rsa.RSAPrivateKey:
    key = rsa.generate_private_key(65537, _KEY_BITS)
    pem = key.private_bytes(Encoding.PEM, serialization.PrivateFormat.PKCS8, serialization.NoEncryption())
    _write(path, pem, private=True)
    return key


def _self_signed(key: rsa.RSAPrivateKey, *, simulated: bool) -> bytes:
    title = "zerobell beacon" + " (SIMULATED)" * simulated
    name = x509.Name([x509.NameAttribute(x509.NameOID.COMMON_NAME, title)])
    serial, now = x509.random_serial_number(), datetime.now(UTC)
    builder = x509.CertificateBuilder(name, name, key.public_key(), serial, now, _NO_EXPIRY)
    return builder.sign(key, hashes.SHA512()).public_bytes(Encoding.PEM)
