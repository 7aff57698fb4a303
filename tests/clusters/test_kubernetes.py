"""The manifests against the operator's own schemas, and their commands as local processes."""

import copy
import functools
import http.client
import re
import tomllib
from contextlib import closing
from importlib import metadata

import jsonschema
import pytest
import yaml
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

from paddyflux import __version__, run, summary
from tests.clusters.harness import DEPLOY, assert_same_result, free_port
from tests.rounding import assert_same_json

CRDS = "dask_kubernetes/operator/deployment/helm/dask-kubernetes-operator/crds"


def manifest(name):
    return yaml.safe_load((DEPLOY / "kubernetes" / f"{name}.yaml").read_text())


def strict(schema):
    """The API server drops a misspelt key without a word. Here it is an error."""
    if "properties" in schema:
        schema.setdefault("additionalProperties", False)
    for inner in [*schema.get("properties", {}).values(), schema.get("items")]:
        if inner:
            strict(inner)
    return schema


@functools.cache
def validator(kind):
    file = metadata.distribution("dask-kubernetes").locate_file(f"{CRDS}/{kind.lower()}.yaml")
    crd = yaml.load(file.read_text(), getattr(yaml, "CSafeLoader", yaml.SafeLoader))["spec"]
    (version,) = crd["versions"]
    schema = version["schema"]["openAPIV3Schema"]
    schema["properties"] |= {
        "apiVersion": {"enum": [f"{crd['group']}/{version['name']}"]},
        "kind": {"enum": [crd["names"]["kind"]]},
        "metadata": {"properties": {"name": {"pattern": "^[a-z][a-z0-9-]{0,52}$"}, "labels": {}}},
    }
    return jsonschema.Draft4Validator(strict(schema))


def pods():
    cluster, job = manifest("cluster")["spec"], manifest("job")["spec"]
    parts = [job["job"], *cluster.values(), *job["cluster"]["spec"].values()]
    return [part["spec"] for part in parts]


@pytest.mark.parametrize("name", ["cluster", "job", "autoscaler"])
def test_the_manifests_fit_the_operators_schemas(name):
    validator(manifest(name)["kind"]).validate(manifest(name))


@pytest.mark.parametrize("fault", [{"imag": "x"}, {"resources": {"limits": {"cpu": 1}}}])
def test_the_schemas_catch_a_fault_deep_inside(fault):
    faulty = copy.deepcopy(manifest("cluster"))
    faulty["spec"]["worker"]["spec"]["containers"][0] |= fault
    assert not validator("DaskCluster").is_valid(faulty)


def test_what_no_schema_checks():
    cluster, job, scaler = manifest("cluster"), manifest("job"), manifest("autoscaler")["spec"]
    assert scaler["cluster"] == cluster["metadata"]["name"]
    assert scaler["minimum"] <= scaler["maximum"]
    policy = manifest("network-policy")["spec"]
    for own, spec in [(cluster, cluster["spec"]), (job, job["spec"]["cluster"]["spec"])]:
        service = spec["scheduler"]["service"]
        assert service["type"] == "ClusterIP"
        assert service["selector"]["dask.org/cluster-name"] == own["metadata"]["name"]
        ports = spec["scheduler"]["spec"]["containers"][0]["ports"]
        assert {port["targetPort"]: port["port"] for port in service["ports"]} == {
            port["name"]: port["containerPort"] for port in ports
        }
        assert policy["podSelector"]["matchLabels"] == own["metadata"]["labels"]
    assert all(rule["from"] for rule in policy["ingress"])
    assert job["spec"]["job"]["spec"]["restartPolicy"] == "Never"
    for pod in pods():
        (container,) = pod["containers"]
        assert container["image"] == f"paddyflux:{__version__}"
        assert container["securityContext"]["runAsNonRoot"]


def test_the_network_policy_fits_the_kubernetes_clients_model():
    from kubernetes_asyncio.client import ApiClient, V1NetworkPolicy

    # Reading drops whatever the model does not know, so a round trip shows it.
    reader = ApiClient.__new__(ApiClient)
    reader.configuration = None
    policy = manifest("network-policy")
    read = reader._ApiClient__deserialize(policy, V1NetworkPolicy)
    assert reader.sanitize_for_serialization(read) == policy


def test_the_image_is_locked_and_unprivileged():
    root = DEPLOY.parent
    lines = (DEPLOY / "requirements.lock").read_text().splitlines()
    locked = dict(line.split("==") for line in lines if not line.startswith("#"))
    project = tomllib.loads((root / "pyproject.toml").read_text())["project"]
    for need in map(Requirement, project["dependencies"] + project["optional-dependencies"]["s3"]):
        assert locked[canonicalize_name(need.name)] in need.specifier
    dockerfile = (DEPLOY / "Dockerfile").read_text()
    for sources in re.findall(r"^COPY (.*) \S+$", dockerfile, re.MULTILINE):
        assert all((root / source).exists() for source in sources.split())
    # Kubernetes can enforce runAsNonRoot only for a number.
    assert int(re.findall(r"^USER (.*)", dockerfile, re.MULTILINE)[-1]) > 0


def test_the_jobs_commands_give_the_local_result(lab, inputs, output, client):
    job = manifest("job")["spec"]
    for role, own in job["cluster"]["spec"].items():
        assert own["spec"] == manifest("cluster")["spec"][role]["spec"]
    port, http_port = free_port(), free_port()
    addresses = {
        "$(POD_IP)": "127.0.0.1",
        "$(DASK_WORKER_NAME)": "first",
        "=8786": f"={port}",
        ":8787": f":{http_port}",
        "s3://BUCKET/inputs.zarr": str(inputs),
        "s3://BUCKET/result.zarr": str(output),
    }
    changed = re.compile("|".join(map(re.escape, addresses)))

    def start(part, **from_the_operator):
        (container,) = part["spec"]["containers"]
        environment = {each["name"]: each["value"] for each in container["env"] if "value" in each}
        command = [changed.sub(lambda old: addresses[old[0]], word) for word in container["args"]]
        return lab.start(*command, **environment, **from_the_operator)

    told = {"DASK_SCHEDULER_ADDRESS": f"tcp://127.0.0.1:{port}"}
    runner = start(job["job"], **told)
    scheduler = start(job["cluster"]["spec"]["scheduler"])
    start(job["cluster"]["spec"]["worker"], **told)
    local = run(inputs, scheduler=client, draws=1000)
    assert_same_json(runner.json, summary(local))
    assert_same_result(output, local)
    assert "Receive client connection" in scheduler.stderr
    with closing(http.client.HTTPConnection("127.0.0.1", http_port)) as probe:
        probe.request("GET", pods()[1]["containers"][0]["readinessProbe"]["httpGet"]["path"])
        assert probe.getresponse().status == 200
