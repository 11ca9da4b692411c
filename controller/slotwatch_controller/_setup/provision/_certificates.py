"""The rig's private certificate authority (CA), and the broker's certificate."""

from collections.abc import Sequence
from contextlib import suppress
from datetime import UTC, datetime
from ipaddress import ip_address

from cryptography import x509
from cryptography.exceptions import InvalidSignature
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec
from cryptography.x509.oid import ExtendedKeyUsageOID, NameOID

from ..._errors import InputError
from ._folder import Folder

CA_CERTIFICATE, CA_KEY = "ca.crt", "ca.key"
SERVER_CERTIFICATE, SERVER_KEY = "broker/server.crt", "broker/server.key"

# A board with no clock battery may wake in 1970, and an offline rig never learns better.
# The end is the date that RFC 5280 sets aside for "never".
_VALID_FROM = datetime(1970, 1, 1, tzinfo=UTC)
_VALID_UNTIL = datetime(9999, 12, 31, 23, 59, 59, tzinfo=UTC)

_USES = ExtendedKeyUsageOID.SERVER_AUTH, ExtendedKeyUsageOID.CLIENT_AUTH

_Pair = tuple[x509.Certificate, ec.EllipticCurvePrivateKey]


def stage_certificates(folder: Folder, hosts: Sequence[str]) -> None:
    """Keep the folder's CA or make one, and see that the broker has a certificate for `hosts`."""
    authority = _load(folder, CA_CERTIFICATE, CA_KEY)
    if authority is None:
        if folder.read(CA_CERTIFICATE) or folder.read(CA_KEY):
            raise InputError(
                f"{folder.path}: {CA_CERTIFICATE} and {CA_KEY} are not a pair; restore them, or "
                f"remove both and give every device the new {CA_CERTIFICATE}"
            )
        authority = _new_authority()
    names = x509.SubjectAlternativeName(map(_name, dict.fromkeys(hosts)))
    # The members of a cluster are each other's clients.
    uses = x509.ExtendedKeyUsage(_USES if len(hosts) > 1 else _USES[:1])
    server = _load(folder, SERVER_CERTIFICATE, SERVER_KEY)
    if server is None or not _serves(server[0], (names, uses), authority[0]):
        server = _new_server(names, uses, authority)
    _stage(folder, authority, CA_CERTIFICATE, CA_KEY)
    _stage(folder, server, SERVER_CERTIFICATE, SERVER_KEY)


def _load(folder: Folder, certificate_file: str, key_file: str) -> _Pair | None:
    with suppress(ValueError, TypeError):
        certificate = x509.load_pem_x509_certificate(folder.read(certificate_file) or b"")
        key = serialization.load_pem_private_key(folder.read(key_file) or b"", password=None)
        matches = key.public_key() == certificate.public_key()
        if matches and isinstance(key, ec.EllipticCurvePrivateKey):
            return certificate, key
    return None


def _stage(folder: Folder, pair: _Pair, certificate_file: str, key_file: str) -> None:
    certificate, key = pair
    pem, pkcs8 = serialization.Encoding.PEM, serialization.PrivateFormat.PKCS8
    folder.stage(key_file, key.private_bytes(pem, pkcs8, serialization.NoEncryption()), secret=True)
    folder.stage(certificate_file, certificate.public_bytes(pem), secret=False)


def _name(host: str) -> x509.GeneralName:
    try:
        return x509.IPAddress(ip_address(host))
    except ValueError:
        return x509.DNSName(host.encode("idna").decode())


def _serves(
    certificate: x509.Certificate, wanted: Sequence[x509.ExtensionType], issuer: x509.Certificate
) -> bool:
    try:
        certificate.verify_directly_issued_by(issuer)
    except (ValueError, TypeError, InvalidSignature):
        return False
    held = [extension.value for extension in certificate.extensions]
    return all(each in held for each in wanted)


def _new_authority() -> _Pair:
    key = ec.generate_private_key(ec.SECP256R1())
    name = _common_name("slotwatch CA")
    draft = _draft(name, key, is_authority=True).issuer_name(name)
    return draft.sign(key, hashes.SHA256()), key


def _new_server(
    names: x509.SubjectAlternativeName, uses: x509.ExtendedKeyUsage, authority: _Pair
) -> _Pair:
    issuer, issuer_key = authority
    key = ec.generate_private_key(ec.SECP256R1())
    issuer_id = x509.AuthorityKeyIdentifier.from_issuer_public_key(issuer_key.public_key())
    draft = (
        _draft(_common_name("slotwatch broker"), key, is_authority=False)
        .issuer_name(issuer.subject)
        .add_extension(issuer_id, critical=False)
        .add_extension(names, critical=False)
        .add_extension(uses, critical=False)
    )
    return draft.sign(issuer_key, hashes.SHA256()), key


def _draft(
    subject: x509.Name, key: ec.EllipticCurvePrivateKey, *, is_authority: bool
) -> x509.CertificateBuilder:
    """Start a certificate with the extensions that strict verification (Python 3.13) demands."""
    usage = x509.KeyUsage(
        digital_signature=not is_authority,
        key_cert_sign=is_authority,
        crl_sign=is_authority,
        content_commitment=False,
        key_encipherment=False,
        data_encipherment=False,
        key_agreement=False,
        encipher_only=False,
        decipher_only=False,
    )
    constraints = x509.BasicConstraints(ca=is_authority, path_length=0 if is_authority else None)
    return (
        x509.CertificateBuilder()
        .subject_name(subject)
        .public_key(key.public_key())
        .serial_number(x509.random_serial_number())
        .not_valid_before(_VALID_FROM)
        .not_valid_after(_VALID_UNTIL)
        .add_extension(constraints, critical=True)
        .add_extension(usage, critical=True)
        .add_extension(x509.SubjectKeyIdentifier.from_public_key(key.public_key()), critical=False)
    )


def _common_name(name: str) -> x509.Name:
    return x509.Name([x509.NameAttribute(NameOID.COMMON_NAME, name)])
