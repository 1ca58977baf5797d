"""One secured broker, which allows each user only what docs/operator/security.md says."""

import json
import time

import pytest
from confluent_kafka.admin import AclBinding, ScramCredentialInfo, UserScramCredentialUpsertion
from confluent_kafka.admin import ScramMechanism as Scram

from tests.support.broker import has_java
from tests.support.command import refusal, replay_lines, strikeline
from tests.support.identity_provider import CLIENT_SECRET
from tests.support.needs import require
from tests.support.secure_broker import PASSWORDS, secure_broker
from tests.support.service import Service
from tests.support.ticks import whole_day, write_ticks

MONDAY, TUESDAY = whole_day("2008-10-06", [4600, 4610]), whole_day("2008-10-07", [4600, 4450, 4300])


@pytest.fixture(scope="module")
def secure(tmp_path_factory):
    require(has_java(), "Apache Kafka, and so Java 17 and Maven")
    with secure_broker(tmp_path_factory.mktemp("secure")) as broker:
        yield broker


@pytest.fixture
def service(secure, tmp_path):
    client = {
        "security.protocol": "SASL_SSL",
        "ssl.ca.location": str(secure.folder / "ca.pem"),
        "sasl.mechanism": "PLAIN",
        "sasl.username": "admin",
        "sasl.password": PASSWORDS["admin"],
    }
    running = Service(secure.address, tmp_path, client, secure.password("admin"))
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


def allow_worker(service):
    allow(
        service,
        "worker",
        ("TOPIC", service.ticks, "LITERAL", "READ DESCRIBE_CONFIGS"),
        ("TOPIC", f"{service.prefix}.", "PREFIXED", "READ WRITE CREATE DESCRIBE_CONFIGS"),
        ("GROUP", service.prefix, "LITERAL", "READ"),
        ("TRANSACTIONAL_ID", f"{service.prefix}.", "PREFIXED", "WRITE"),
    )


def scram_login(service, secure, mechanism):
    kind = ScramCredentialInfo(Scram[mechanism.replace("-", "_")], 4096)
    upsertion = UserScramCredentialUpsertion("worker", kind, PASSWORDS["worker"].encode())
    service.admin.alter_user_scram_credentials([upsertion])["worker"].result(30)
    return secure.password("worker", mechanism)


def doctors_problems(service, login, status):
    where = (*service.where, "--ticks", service.ticks, "--format", "jsonl")
    findings = map(
        json.loads, strikeline("doctor", *where, env=login, status=status).stdout.splitlines()
    )
    return [finding["detail"] for finding in findings if finding["result"] == "problem"]


def test_the_main_job_runs_over_sasl_ssl_with_the_least_rights(service, secure, tmp_path):
    ours, series = f"{service.prefix}.", f"{service.prefix}.series"
    allow_worker(service)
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
    path = write_ticks(tmp_path / "ticks.jsonl", MONDAY + TUESDAY)
    service.feed(path)

    (tmp_path / "password").write_text(PASSWORDS["worker"] + "\n")
    service.env = scram_login(service, secure, "SCRAM-SHA-512") | {"STRIKELINE_SASL_PASSWORD": ""}
    worker = service.start("--sasl-password-file", tmp_path / "password", "--log-level", "debug")
    service.wait_for_close("2008-10-07")
    service.wait_for(lambda: service.records("list-snapshots"), "a snapshot")
    analyst = secure.password("analyst")
    from_topic = replay_lines(*service.where, "--ticks", service.ticks, env=analyst)
    assert service.values() == replay_lines(path) == from_topic
    followed = strikeline("subscribe", *service.where, "--to-end", "--format", "jsonl", env=analyst)
    assert followed.stdout.encode().splitlines() == from_topic
    assert "matches the journal" in strikeline("verify", *service.where, env=analyst).stdout

    veto = ("ruling", "veto", "--contract", "ESX", "--author", "A", "--reason", "R", *service.where)
    assert "AuthorizationFailed" in refusal(*veto, env=analyst)
    assert "withdrawn" in strikeline(*veto, env=secure.password("desk")).stdout
    assert worker.stop() == 0
    assert PASSWORDS["worker"] not in worker.log


@pytest.mark.parametrize("way", ["SCRAM-SHA-256", "mutual TLS"])
def test_a_worker_closes_a_session_under_each_other_login(service, secure, way):
    allow_worker(service)
    if way == "mutual TLS":
        service.brokers, service.env = secure.mutual_address, secure.certificate()
    else:
        service.env = scram_login(service, secure, way)
    service.send(MONDAY)
    service.start()
    assert service.wait_for_close("2008-10-06")["listed"]


def test_a_worker_outlives_its_oauth_tokens_and_logs_none(service, secure, monkeypatch):
    allow_worker(service)
    monkeypatch.setattr(secure.provider, "lifetime_seconds", 5)
    service.env = secure.client_credentials("worker", scope="kafka listing")
    service.send(MONDAY)
    worker = service.start("--log-level", "debug")
    service.wait_for_close("2008-10-06")
    # The broker closes each connection once the token that opened it has expired.
    expiry = time.time() + 5
    service.wait_for(lambda: time.time() > expiry, "every token so far to expire")
    service.send(TUESDAY)
    assert service.wait_for_close("2008-10-07")["listed"]
    assert "recovered again" not in worker.log and "cannot be written" not in worker.log
    assert secure.provider.forms[-1]["scope"] == ["kafka listing"]
    assert not any(secret in worker.log for secret in (CLIENT_SECRET, *secure.provider.issued))


@pytest.mark.parametrize("source", ["file", "command"])
def test_a_token_can_come_from_a_file_or_a_command(service, secure, tmp_path, source):
    allow(service, "desk", ("TOPIC", service.ticks, "LITERAL", "WRITE"))
    (token := tmp_path / "the token").write_text(secure.provider.token("desk") + "\n")
    given = {f"oauth_token_{source}": token if source == "file" else f"cat '{token}'"}
    service.env = secure.sasl("OAUTHBEARER", oauth_extension="logicalCluster=one", **given)
    service.send(MONDAY)
    fed = service.feed(write_ticks(tmp_path / "ticks.jsonl", TUESDAY))
    assert len(service.records(service.ticks)) == len(MONDAY + TUESDAY)
    assert "may not read the topic" in fed.stderr


def test_a_refused_token_or_client_gives_one_line_that_shows_no_secret(secure, tmp_path):
    def line(login):
        return refusal("verify", "--brokers", secure.address, env=login)

    (path := tmp_path / "token").write_text(token := secure.provider.token("worker", aud="other"))
    refused = line(secure.sasl("OAUTHBEARER", oauth_token_file=path))
    assert "refused the OAUTHBEARER login" in refused and "invalid_token" in refused
    assert token not in refused
    unknown = line(secure.client_credentials("worker", client_secret="not-this-one"))
    assert 'answered 401 to client "worker": "invalid_client' in unknown
    assert "not-this-one" not in unknown
    moved = secure.provider.url.replace("/token", "/moved")
    assert "answered 302" in line(secure.client_credentials("worker", token_url=moved))


@pytest.mark.parametrize("mechanism", ["PLAIN", "SCRAM-SHA-512"])
def test_a_wrong_password_gives_one_line_that_does_not_show_it(secure, mechanism):
    wrong = secure.password("worker", mechanism) | {"STRIKELINE_SASL_PASSWORD": "not-this-one"}
    line = refusal("run", "--brokers", secure.address, env=wrong)
    assert f'refused the {mechanism} login of "worker"' in line
    assert "not-this-one" not in line


def test_each_fault_of_tls_gives_one_line(secure):
    untrusting = secure.password("worker") | {"STRIKELINE_SSL_CA_FILE": ""}
    run = ("run", "--brokers", secure.address)
    assert "certificate is not trusted" in refusal(*run, env=untrusting)
    assert "did not answer as a PLAINTEXT Kafka listener" in refusal(*run)
    nameless = secure.certificate() | {"STRIKELINE_SSL_CERT_FILE": ""}
    assert "--ssl-cert-file" in refusal("run", "--brokers", secure.mutual_address, env=nameless)


def test_a_worker_that_may_not_create_its_topics_says_how_to(service, secure):
    allow(service, "desk", ("TOPIC", service.ticks, "LITERAL", "READ"))
    line = refusal("run", *service.where, "--ticks", service.ticks, env=secure.password("desk"))
    assert "create it with 4 partitions, cleanup.policy=delete, retention.ms=-1" in line


def test_a_worker_goes_without_settings_that_the_cluster_fixes(service):
    service.prefix += "-fixed-segments"
    assert "segments cannot be configured" in service.start().log


def test_a_setting_that_is_needed_and_refused_gives_the_brokers_reason(service):
    service.prefix += "-short-retention"
    line = refusal("run", *service.where, "--ticks", service.ticks, env=service.env)
    assert "this plan keeps records for 7 days at most" in line


def test_doctor_names_each_right_that_is_missing_and_no_other(service, secure):
    ours = f"{service.prefix}."
    service.create_topic(f"{ours}journal", retention_ms=-1)
    allow(
        service,
        "worker",
        ("TOPIC", ours, "PREFIXED", "READ CREATE"),
        ("TOPIC", f"{ours}s", "PREFIXED", "WRITE"),
        ("TOPIC", f"{ours}alerts", "LITERAL", "WRITE"),
        ("GROUP", service.prefix, "LITERAL", "DESCRIBE"),
    )
    unwritable = ("journal", "list-snapshots", "rejects", "track-snapshots")
    *rights, hidden_feed = doctors_problems(service, secure.password("worker"), status=1)
    assert [right.removeprefix("a worker needs ") for right in rights] == [
        f"Read on topic {service.ticks}",
        *(f"Write on topic {ours}{name}" for name in unwritable),
        f"Read on group {service.prefix}",
        f"Write on transactional ids with the prefix {ours}",
    ]
    assert service.ticks in hidden_feed
    allow_worker(service)
    assert doctors_problems(service, secure.password("worker"), status=0) == []
