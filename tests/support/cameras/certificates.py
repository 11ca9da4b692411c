"""A certificate as cameras leave the factory with: self-signed, expired, and for another name."""

import hashlib
import ssl
from datetime import datetime
from types import SimpleNamespace

from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec


def factory_certificate(folder):
    """Return the `file` that holds a new certificate with its key, and its `fingerprint`."""
    key = ec.generate_private_key(ec.SECP256R1())
    name = x509.Name.from_rfc4514_string("CN=IPCAM")
    builder = x509.CertificateBuilder(
        name, name, key.public_key(), 1, datetime(2015, 1, 1), datetime(2018, 1, 1)
    )
    pem = serialization.Encoding.PEM
    certificate = builder.sign(key, hashes.SHA256()).public_bytes(pem)
    secret = key.private_bytes(pem, serialization.PrivateFormat.PKCS8, serialization.NoEncryption())
    digest = hashlib.sha256(ssl.PEM_cert_to_DER_cert(certificate.decode())).hexdigest()
    file = folder / f"{digest}.pem"
    file.write_bytes(certificate + secret)
    return SimpleNamespace(file=file, fingerprint=f"sha256:{digest}")
