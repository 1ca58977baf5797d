"""Apache Kafka with ACLs, a topic policy, a SASL_SSL listener and one for mutual TLS."""

import subprocess
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

from tests.support.broker import ROOT, Broker, free_port
from tests.support.identity_provider import AUDIENCE, CLIENT_SECRET, ISSUER, IdentityProvider

PASSWORDS = {name: f"synthetic-{name}-password" for name in ("admin", "worker", "desk", "analyst")}
KEY_PASSWORD = "synthetic-key-password"

_MODULES = "org.apache.kafka.common.security"


class SecureBroker(NamedTuple):
    """Each way to log in is given as the variables of a command."""

    address: str
    mutual_address: str
    folder: Path
    provider: IdentityProvider

    def sasl(self, mechanism, **variables):
        return self._variables("SASL_SSL", sasl_mechanism=mechanism, **variables)

    def password(self, user, mechanism="PLAIN"):
        return self.sasl(mechanism, sasl_username=user, sasl_password=PASSWORDS[user])

    def client_credentials(self, user, **changes):
        given = {"token_url": self.provider.url, "client_id": user, "client_secret": CLIENT_SECRET}
        return self.sasl("OAUTHBEARER", **{f"oauth_{k}": v for k, v in (given | changes).items()})

    def certificate(self):
        """The worker's."""
        files = {f"ssl_{part}_file": self.folder / f"worker-{part}.pem" for part in ("cert", "key")}
        return self._variables("SSL", ssl_key_password=KEY_PASSWORD, **files)

    def _variables(self, protocol, **options):
        options |= {"security_protocol": protocol, "ssl_ca_file": self.folder / "ca.pem"}
        named = {f"STRIKELINE_{name.upper()}": str(value) for name, value in options.items()}
        return named | {"no_proxy": "127.0.0.1"}


@contextmanager
def secure_broker(folder):
    _make_certificates(folder)
    classpath = subprocess.check_output([ROOT / "deploy/local-kafka/classpath"], text=True).strip()
    policy = Path(__file__).with_name("ManagedPolicy.java")
    subprocess.run(["javac", "-proc:none", "-cp", classpath, "-d", folder, policy], check=True)
    keys, properties = folder / "keys.json", folder / "secure.properties"
    controller, mutual = f"127.0.0.1:{free_port()}", f"127.0.0.1:{free_port()}"
    broker = Broker(
        folder,
        KAFKA_PROPERTIES=str(properties),
        KAFKA_CONTROLLER_PORT=controller.partition(":")[2],
        KAFKA_CLASSPATH=str(folder),
        KAFKA_JAVA_OPTIONS=f"-Xmx512m -Dorg.apache.kafka.sasl.oauthbearer.allowed.urls=file:{keys}",
    )
    users = " ".join(f'user_{name}="{password}"' for name, password in PASSWORDS.items())
    sasl, scram = "listener.name.client", f"{_MODULES}.scram.ScramLoginModule required;"
    properties.write_text(f"""
        listeners=CLIENT://{broker.address},MUTUAL://{mutual},CONTROLLER://{controller}
        advertised.listeners=CLIENT://{broker.address},MUTUAL://{mutual}
        listener.security.protocol.map=CLIENT:SASL_SSL,MUTUAL:SSL,CONTROLLER:PLAINTEXT
        listener.name.mutual.ssl.client.auth=required
        ssl.principal.mapping.rules=RULE:^CN=(.*)$/$1/
        sasl.enabled.mechanisms=PLAIN,SCRAM-SHA-256,SCRAM-SHA-512,OAUTHBEARER
        sasl.mechanism.inter.broker.protocol=PLAIN
        {sasl}.plain.sasl.jaas.config={_MODULES}.plain.PlainLoginModule required \
            username="admin" password="{PASSWORDS["admin"]}" {users};
        {sasl}.scram-sha-256.sasl.jaas.config={scram}
        {sasl}.scram-sha-512.sasl.jaas.config={scram}
        {sasl}.oauthbearer.sasl.jaas.config={_MODULES}.oauthbearer.OAuthBearerLoginModule required;
        {sasl}.oauthbearer.sasl.server.callback.handler.class=\
            {_MODULES}.oauthbearer.OAuthBearerValidatorCallbackHandler
        {sasl}.oauthbearer.connections.max.reauth.ms=3600000
        sasl.oauthbearer.jwks.endpoint.url=file:{keys}
        sasl.oauthbearer.expected.issuer={ISSUER}
        sasl.oauthbearer.expected.audience={AUDIENCE}
        ssl.keystore.type=PEM
        ssl.keystore.location={folder / "store.pem"}
        ssl.truststore.type=PEM
        ssl.truststore.location={folder / "ca.pem"}
        authorizer.class.name=org.apache.kafka.metadata.authorizer.StandardAuthorizer
        super.users=User:admin;User:ANONYMOUS
        create.topic.policy.class.name=ManagedPolicy
    """)
    with IdentityProvider(folder / "key.pem", folder / "ca.pem") as provider:
        keys.write_text(provider.public_keys())
        with broker:
            yield SecureBroker(broker.address, mutual, folder, provider)


def _make_certificates(folder):
    """The broker's own certificate is also the authority that signs the worker's."""
    for arguments in (
        "-subj /CN=broker -addext subjectAltName=IP:127.0.0.1 -nodes -keyout key.pem -out ca.pem",
        f"-subj /CN=worker -CA ca.pem -CAkey key.pem -passout pass:{KEY_PASSWORD} "
        "-keyout worker-key.pem -out worker-cert.pem",
    ):
        request = f"openssl req -x509 -newkey rsa:2048 -days 2 {arguments}"
        subprocess.run(request.split(), cwd=folder, check=True, capture_output=True)
    parts = [(folder / name).read_text() for name in ("key.pem", "ca.pem")]
    (folder / "store.pem").write_text("".join(parts))
