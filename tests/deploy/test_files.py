"""The deployment files pass their validators, and agree with the code and the manual."""

import json
import re
import shutil
import subprocess
import sys

import click
import pytest
import yaml

from rules.rulebook.contracts import load_contracts
from rules.rulebook.loading import load_rulebook
from streams.cli.commands.demo import demo
from streams.cli.commands.run import run
from streams.demo.market import demo_contracts
from streams.events.recorded_terms import record_terms
from tests.support.broker import ROOT
from tests.support.metrics import catalogue
from tests.support.needs import require

DEPLOY = ROOT / "deploy"
MANIFESTS = sorted((DEPLOY / "kubernetes").glob("*.yaml"))
SERVICES = yaml.safe_load((ROOT / "docker-compose.yml").read_text())["services"]
GROUPS = yaml.safe_load((DEPLOY / "prometheus/alerts.yml").read_text())["groups"]
ALERTS = {rule["alert"]: rule["expr"] for group in GROUPS for rule in group["rules"]}
PANELS = json.loads((DEPLOY / "grafana/dashboards/strikeline.json").read_text())["panels"]
QUERIES = [target["expr"] for panel in PANELS for target in panel["targets"]]
MANUAL = (ROOT / "docs/operator/monitoring.md").read_text()


def passes(*command):
    done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, timeout=120)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def promtool(*arguments):
    require(shutil.which("promtool"), "promtool")
    passes("promtool", *arguments)


@pytest.mark.server
def test_each_alert_fires_when_it_should_and_not_before():
    promtool("check", "config", "deploy/prometheus/prometheus.yml")
    promtool("test", "rules", "tests/deploy/alert_cases.yml")
    cases = yaml.safe_load((ROOT / "tests/deploy/alert_cases.yml").read_text())["tests"]
    checks = [check for case in cases for check in case["alert_rule_test"]]
    assert {check["alertname"] for check in checks if "exp_alerts" in check} == set(ALERTS)


def test_grafanas_queries_parse(tmp_path):
    rules = [
        {"record": f"query_{index}", "expr": query.replace("$__rate_interval", "1m")}
        for index, query in enumerate(QUERIES)
    ]
    (path := tmp_path / "rules.yml").write_text(
        json.dumps({"groups": [{"name": "a", "rules": rules}]})
    )
    promtool("check", "rules", path)


@pytest.mark.parametrize("query", [*ALERTS.values(), *QUERIES])
def test_every_metric_and_label_that_a_query_names_exists(query):
    specs = {metric.name: metric for metric in catalogue()}
    names = [name.removesuffix("_bucket") for name in re.findall(r"strikeline_\w+", query)]
    assert names or "ALERTS{" in query
    assert set(names) <= set(specs)
    known = {"job", "instance", "le", *(label for name in names for label in specs[name].labels)}
    for labels in re.findall(r"by \((.*?)\)", query):
        assert set(labels.split(", ")) <= known


@pytest.mark.server
def test_the_compose_file_passes_its_validator():
    has_plugin = shutil.which("docker") and not subprocess.call(
        ["docker", "compose", "version"], stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
    )
    require(has_plugin or shutil.which("docker-compose"), "Docker Compose")
    passes(*(["docker", "compose"] if has_plugin else ["docker-compose"]), "config", "--quiet")


def test_the_stack_is_on_loopback_and_its_parts_agree():
    for service in SERVICES.values():
        assert all(port.startswith("127.0.0.1:") for port in service.get("ports", ()))
        mounted = [volume.split(":")[0] for volume in service.get("volumes", ())]
        assert all((ROOT / path).exists() for path in mounted if path.startswith("."))
    (job,) = yaml.safe_load((DEPLOY / "prometheus/prometheus.yml").read_text())["scrape_configs"]
    workers = [f"{name}:6066" for name in SERVICES if name.startswith("worker")]
    assert job["static_configs"][0]["targets"] == workers
    contracts = load_contracts(load_rulebook(), (DEPLOY / "compose/contracts.toml").read_text())
    assert record_terms(contracts) == record_terms(demo_contracts())
    name, *arguments = SERVICES["feed"]["command"]
    feed_to = demo.make_context(name, arguments).params["feed_to"]
    assert feed_to == SERVICES["worker-1"]["environment"]["STRIKELINE_BROKERS"]
    assert f"://{feed_to}" in SERVICES["kafka"]["environment"]["KAFKA_ADVERTISED_LISTENERS"]


def test_the_kubernetes_manifests_pass_their_validator():
    report = passes(sys.executable, "-m", "kubernetes_validate", "--strict", *MANIFESTS)
    documents = [each for path in MANIFESTS for each in yaml.safe_load_all(path.read_text())]
    assert report.count("passed for resource") == len(documents)
    (terms,) = (each["data"] for each in documents if each["metadata"]["name"].endswith("-terms"))
    assert "ESX" in load_contracts(load_rulebook(), terms["contracts.toml"])


def test_every_variable_that_is_set_is_a_workers_option():
    files = [ROOT / "docker-compose.yml", DEPLOY / "Dockerfile", *MANIFESTS]
    named = set(re.findall(r"STRIKELINE_\w+", "".join(path.read_text() for path in files)))
    assert named <= {option.envvar for option in run.params if isinstance(option, click.Option)}


def test_the_manual_lists_the_catalogue_and_every_alert():
    rows = [line for line in MANUAL.splitlines() if line.startswith("| `strikeline_")]
    assert rows == [
        f"| `{name}` | {kind} | {', '.join(labels)} | {meaning} |"
        for name, kind, labels, meaning in catalogue()
    ]
    assert re.findall(r"^### (Strikeline\w+)$", MANUAL, re.MULTILINE) == list(ALERTS)
