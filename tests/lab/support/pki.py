# SPDX-License-Identifier: BSD-3-Clause
"""A throwaway certificate authority, and a phone that speaks TLS."""

import datetime
import secrets
import selectors
import socket
import ssl

from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec

from support.sip import Phone, bound_socket

TLS_SERVER = ("198.18.0.2", 5061)
DAY = datetime.timedelta(days=1)


def common_name(name):
    return x509.Name([x509.NameAttribute(x509.NameOID.COMMON_NAME, name)])


class Authority:
    """Its files are in `folder`, and `file` is its own certificate."""

    def __init__(self, folder):
        self.folder, self.name = folder, f"authority {secrets.token_hex(4)}"
        self.key = ec.generate_private_key(ec.SECP256R1())
        self.file = self.sign(self.name, self.key, x509.BasicConstraints(True, None), DAY)

    def write(self, data):
        path = self.folder / f"{secrets.token_hex(4)}.pem"
        path.write_bytes(data)
        return str(path)

    def sign(self, name, key, extension, lasting):
        now = datetime.datetime.utcnow()
        builder = x509.CertificateBuilder(
            common_name(self.name), common_name(name), key.public_key(),
            x509.random_serial_number(), now - 2 * DAY, now + lasting)
        certificate = builder.add_extension(extension, False).sign(self.key, hashes.SHA256())
        return self.write(certificate.public_bytes(serialization.Encoding.PEM))

    def issue(self, name, lasting=DAY):
        """A certificate for a DNS name, as the `tls` section of the configuration."""
        key = ec.generate_private_key(ec.SECP256R1())
        names = x509.SubjectAlternativeName([x509.DNSName(name)])
        return {"certificate": self.sign(name, key, names, lasting), "authorities": self.file,
                "key": self.write(key.private_bytes(serialization.Encoding.PEM,
                                                    serialization.PrivateFormat.PKCS8,
                                                    serialization.NoEncryption()))}


def connect(address, authority, credentials=None, server=TLS_SERVER, name="example.org"):
    """A TLS connection from `address` to a server that proves to be `name`."""
    context = ssl.create_default_context(cafile=authority.file)
    if credentials:
        context.load_cert_chain(credentials["certificate"], credentials["key"])
    stream = context.wrap_socket(bound_socket(address, socket.SOCK_STREAM),
                                 server_hostname=name)
    stream.settimeout(10)
    stream.connect(server)
    return stream


class TlsPhone(Phone):
    def __init__(self, user, address, authority, credentials=None, name="example.org", **options):
        self.connection = connect(address, authority, credentials, name=name)
        super().__init__(user, address, "TLS", TLS_SERVER, **options)

    def open_sockets(self):
        super().open_sockets()
        self.contact += ";transport=tls"
        self.stream = self.connection
        self.selector.register(self.stream, selectors.EVENT_READ, bytearray())
