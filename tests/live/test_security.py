"""A SASL_SSL broker that allows each user only what docs/security.md says."""

import subprocess

import pytest
from confluent_kafka.admin import AclBinding, ScramCredentialInfo, UserScramCredentialUpsertion
from confluent_kafka.admin import ScramMechanism as Scram

from tests.support.broker import Broker, has_java
from tests.support.command import refusal, replay_lines, strikeline
from tests.support.needs import require
from tests.support.service import Service
from tests.support.ticks import whole_day, write_ticks

PASSWORDS = {name: f"synthetic-{name}-password" for name in ("admin", "worker", "desk", "analyst")}
TICKS = whole_day("2008-10-06", [4600, 4610]) + whole_day("2008-10-07", [4600, 4450, 4300])


@pytest.fixture(scope="module")
def secure(tmp_path_factory):
    require(has_java(), "Apache Kafka, and so Java 17 and Maven")
    folder = tmp_path_factory.mktemp("secure")
    key, certificate = folder / "key.pem", folder / "ca.pem"
    request = "openssl req -x509 -newkey rsa:2048 -nodes -days 2 -subj /CN=127.0.0.1"
    files = ["-addext", "subjectAltName=IP:127.0.0.1", "-keyout", key, "-out", certificate]
    subprocess.run([*request.split(), *files], check=True, capture_output=True)
    (folder / "store.pem").write_text(key.read_text() + certificate.read_text())
    modules = "org.apache.kafka.common.security"
    users = " ".join(f'user_{name}="{password}"' for name, password in PASSWORDS.items())
    (folder / "secure.properties").write_text(f"""
        listener.security.protocol.map=CLIENT:SASL_SSL,CONTROLLER:PLAINTEXT
        sasl.enabled.mechanisms=PLAIN,SCRAM-SHA-512
        sasl.mechanism.inter.broker.protocol=PLAIN
        listener.name.client.plain.sasl.jaas.config={modules}.plain.PlainLoginModule required \
            username="admin" password="{PASSWORDS["admin"]}" {users};
        listener.name.client.scram-sha-512.sasl.jaas.config={modules}.scram.ScramLoginModule \
            required;
        ssl.keystore.type=PEM
        ssl.keystore.location={folder / "store.pem"}
        ssl.truststore.type=PEM
        ssl.truststore.location={certificate}
        authorizer.class.name=org.apache.kafka.metadata.authorizer.StandardAuthorizer
        super.users=User:admin;User:ANONYMOUS
    """)
    with Broker(folder, KAFKA_PROPERTIES=str(folder / "secure.properties")) as broker:
        yield broker.address, certificate


def login(certificate, user, mechanism="PLAIN"):
    return {
        "STRIKELINE_SECURITY_PROTOCOL": "SASL_SSL",
        "STRIKELINE_SSL_CA_FILE": str(certificate),
        "STRIKELINE_SASL_MECHANISM": mechanism,
        "STRIKELINE_SASL_USERNAME": user,
        "STRIKELINE_SASL_PASSWORD": PASSWORDS[user],
    }


@pytest.fixture
def service(secure, tmp_path):
    address, certificate = secure
    client = {
        "security.protocol": "SASL_SSL",
        "ssl.ca.location": str(certificate),
        "sasl.mechanism": "PLAIN",
        "sasl.username": "admin",
        "sasl.password": PASSWORDS["admin"],
    }
    running = Service(address, tmp_path, client, login(certificate, "admin"))
    running.create_topic(running.ticks)
    yield running
    running.close()


def allow(service, user, *rights):
    bindings = [
        AclBinding(kind, name, pattern, f"User:{user}", "*", operation, "ALLOW")
        for kind, name, pattern, operations in rights
        for operation in operations.split()
    ]
    for creation in service.admin.create_acls(bindings).values():
        creation.result(30)


def test_the_main_job_runs_over_sasl_ssl_with_the_least_rights(service, secure, tmp_path):
    _, certificate = secure
    ours, series = f"{service.prefix}.", f"{service.prefix}.series"
    allow(
        service,
        "worker",
        ("TOPIC", service.ticks, "LITERAL", "READ"),
        ("TOPIC", ours, "PREFIXED", "READ WRITE CREATE DESCRIBE_CONFIGS"),
        ("GROUP", service.prefix, "LITERAL", "READ"),
        ("TRANSACTIONAL_ID", ours, "PREFIXED", "WRITE"),
    )
    allow(
        service,
        "desk",
        ("TOPIC", f"{ours}journal", "LITERAL", "WRITE"),
        ("TOPIC", series, "LITERAL", "READ"),
    )
    allow(
        service,
        "analyst",
        ("TOPIC", service.ticks, "LITERAL", "READ"),
        ("TOPIC", ours, "PREFIXED", "READ"),
    )
    scram = ScramCredentialInfo(Scram.SCRAM_SHA_512, 4096)
    upsertion = UserScramCredentialUpsertion("worker", scram, PASSWORDS["worker"].encode())
    service.admin.alter_user_scram_credentials([upsertion])["worker"].result(30)
    path = write_ticks(tmp_path / "ticks.jsonl", TICKS)
    service.feed(path)

    (tmp_path / "password").write_text(PASSWORDS["worker"] + "\n")
    service.env = login(certificate, "worker", "SCRAM-SHA-512") | {"STRIKELINE_SASL_PASSWORD": ""}
    worker = service.start("--sasl-password-file", tmp_path / "password", "--log-level", "debug")
    service.wait_for_close("2008-10-07")
    service.wait_for(lambda: service.records("list-snapshots"), "a snapshot")
    analyst = login(certificate, "analyst")
    from_topic = replay_lines(*service.where, "--ticks", service.ticks, env=analyst)
    assert service.values() == replay_lines(path) == from_topic
    followed = strikeline("subscribe", *service.where, "--to-end", "--format", "jsonl", env=analyst)
    assert followed.stdout.encode().splitlines() == from_topic
    assert "matches the journal" in strikeline("verify", *service.where, env=analyst).stdout

    veto = ("ruling", "veto", "--contract", "ESX", "--author", "A", "--reason", "R", *service.where)
    assert "AuthorizationFailed" in refusal(*veto, env=analyst)
    assert "withdrawn" in strikeline(*veto, env=login(certificate, "desk")).stdout
    assert worker.stop() == 0
    assert PASSWORDS["worker"] not in worker.log


@pytest.mark.parametrize("mechanism", ["PLAIN", "SCRAM-SHA-512"])
def test_a_wrong_password_gives_one_line_that_does_not_show_it(secure, mechanism):
    address, certificate = secure
    wrong = login(certificate, "worker", mechanism) | {"STRIKELINE_SASL_PASSWORD": "not-this-one"}
    line = refusal("run", "--brokers", address, env=wrong)
    assert f'refused the {mechanism} login of "worker"' in line
    assert "not-this-one" not in line


def test_an_untrusted_certificate_and_a_wrong_protocol_each_give_one_line(secure):
    address, certificate = secure
    untrusting = login(certificate, "worker")
    del untrusting["STRIKELINE_SSL_CA_FILE"]
    assert "certificate is not trusted" in refusal("run", "--brokers", address, env=untrusting)
    assert "did not answer as a PLAINTEXT Kafka listener" in refusal("run", "--brokers", address)


def test_a_worker_that_may_not_create_its_topics_says_how_to(service, secure):
    allow(service, "desk", ("TOPIC", service.ticks, "LITERAL", "READ"))
    where = (*service.where, "--ticks", service.ticks)
    line = refusal("run", *where, env=login(secure[1], "desk"))
    assert "create it with 4 partitions, cleanup.policy=delete, retention.ms=-1" in line
