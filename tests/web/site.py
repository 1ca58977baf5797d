"""A running dashboard, seen over HTTP."""

import http.client
import json
import re
from contextlib import closing
from urllib.parse import quote, urlsplit

from prometheus_client.parser import text_string_to_metric_families

from tests.support.broker import wait_for

MONDAY, TUESDAY, WEDNESDAY = "2008-10-06", "2008-10-07", "2008-10-08"


class Site:
    def __init__(self, read_log):
        found = wait_for(lambda: re.search(r"dashboard is at (\S+)", read_log()), "the address")
        self.address = found[1]
        self.port = urlsplit(self.address).port

    def request(self, path, method="GET", **headers):
        with closing(http.client.HTTPConnection("127.0.0.1", self.port, timeout=30)) as connection:
            connection.request(method, path, headers=headers)
            response = connection.getresponse()
            response.text = response.read().decode()
            return response

    def json(self, path="/api/contracts"):
        return json.loads(self.request(path).text)

    def contract(self, name="ESX"):
        return self.json(f"/api/contracts/{quote(name, safe='')}")

    def wait_for_contract(self, name="ESX", **fields):
        def matching():
            found = self.contract(name)
            return all(found.get(key) == value for key, value in fields.items()) and found

        return wait_for(matching, f"{name} to have {fields}")

    def metric(self, name, **labels):
        families = text_string_to_metric_families(self.request("/metrics").text)
        values = [
            sample.value
            for family in families
            for sample in family.samples
            if sample.name == f"strikeline_{name}" and labels.items() <= sample.labels.items()
        ]
        return sum(values) if values else None


def start_worker(service, *arguments):
    worker = service.start("--web-port", 0, *arguments)
    return Site(lambda: worker.log)


def write_contracts(folder, contracts):
    """Each is a name, a product and an underlying."""
    lines = (
        f'{json.dumps(name)} = {{ product = "{product}", underlying = "{underlying}" }}\n'
        for name, product, underlying in contracts
    )
    (path := folder / "contracts.toml").write_text("[contracts]\n" + "".join(lines))
    return path
