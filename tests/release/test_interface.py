"""A program written against a release keeps working."""

import pytest

from tests.release import interface


@pytest.fixture(params=sorted(interface.RECORDS.glob("*.json.gz")), ids=lambda path: path.name)
def released(request):
    return interface.read_record(request.param)


def lost_or_newly_required(released, current):
    """For commands and API operations, which both map an option's name to whether it is required."""
    faults = [name for name in released if name not in current]
    for name in released.keys() & current.keys():
        faults += [f"{name} lacks {option}" for option in released[name] if option not in current[name]]
        faults += [
            f"{name} requires {option}"
            for option, is_required in current[name].items()
            if is_required and not released[name].get(option)
        ]
    return faults


def test_every_route_keeps_its_name_and_address(released):
    current = interface.routes()
    assert {name: current.get(name) for name in released["routes"]} == released["routes"]


def test_every_api_operation_keeps_its_parameters(released):
    assert lost_or_newly_required(released["api"], interface.api_operations()) == []


def test_every_command_keeps_its_flags(released):
    assert lost_or_newly_required(released["commands"], interface.commands()) == []


def test_every_public_name_takes_the_calls_that_it_took(released):
    faults = []
    for module, names in released["names"].items():
        for name, parameters in names.items():
            try:
                current = interface.signature_of(interface.look_up(module, name))
            except (ImportError, AttributeError):
                faults.append(f"{module}.{name} is gone")
                continue
            if parameters is not None:
                faults += [f"{module}.{name}: {why}" for why in interface.broken_calls(parameters, current)]
    assert faults == []


@pytest.mark.parametrize(
    ("current", "faults"),
    [
        (lambda day, zone=None, fill=True, *, as_of=None, more=0: 0, []),
        (lambda *args, more=0, **kwargs: 0, []),
        (lambda day, zone, *, as_of=None: 0, ["zone is now required"]),
        (lambda day, fill=True, zone=None, *, as_of=None: 0, ["zone is gone or has moved"]),
        (lambda day, zone=None: 0, ["as_of is gone or has moved"]),
        (lambda day, *, zone=None, as_of=None: 0, ["zone is gone or has moved"]),
    ],
)
def test_a_changed_signature_is_noticed(current, faults):
    released = interface.parameters_of(lambda day, zone=None, *, as_of=None: 0)
    assert interface.broken_calls(released, interface.parameters_of(current)) == faults
