"""The dictionary of the packets: flat XTCE 1.2 in one space system, made from their layouts."""

import re
from collections.abc import Sequence
from dataclasses import replace
from importlib.metadata import version
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

from groundsim.gateway import telecommands, telemetry
from groundsim.gateway.fields import NIL_INTEGER, NIL_LABEL, Field
from groundsim.gateway.header import PRIMARY_BYTES, TELECOMMAND, Header
from groundsim.gateway.telecommands import NIL_NUMBER, Command
from groundsim.gateway.uplink import RESULT_S
from interfaces.config.flight import Parameters
from interfaces.config.vehicle import Limits
from interfaces.files import InputError
from interfaces.timebase import to_ns

_Criterion = tuple[str, str, object]

_NAMESPACE = "http://www.omg.org/spec/XTCE/20180204"
_SCHEMA = "https://www.omg.org/spec/XTCE/20180204/SpaceSystem.xsd"
_ABOUT = (
    "Times in ns count from welcome_epoch. In telemetry, nil is NaN, -1, an empty text or the label"
    " none. An argument that stays at -1e99, -1, an empty text or none is left out. A telecommand"
    " may end in a CCSDS CRC-16, if its length field counts those two bytes too."
)
_ROOT = "CCSDSPacket"
_HEADER = {
    "VERSION": (3, ""),
    "TYPE": (1, ""),
    "SEC_HDR_FLG": (1, ""),
    "PKT_APID": (11, ""),
    "SEQ_FLGS": (2, ""),
    "SRC_SEQ_CTR": (14, "For each APID and client. A gap means that packets were dropped."),
    "PKT_LEN": (16, ""),
    "utc_ms": (64, "The mission's time, in milliseconds of Unix time."),
    "layout": (32, "A fingerprint, which keeps an old dictionary from misreading the packet."),
}
_TYPES = {"number": "Float", "integer": "Integer", "boolean": "Boolean", "choice": "Enumerated"}
_BOUNDS = {
    "minimum": "minInclusive",
    "maximum": "maxInclusive",
    "exclusiveMinimum": "minExclusive",
    "exclusiveMaximum": "maxExclusive",
}
_ALARMING_LABELS = {
    "gateway_service": {"absent": "critical"},
    "telemetry_mode": {"safe": "critical"},
    "mode_mode": {"safe": "critical"},
    "event_severity": {"warning": "warning", "error": "critical"},
    "goal_state": {"refused": "watch", "missed": "warning"},
}
_NORMAL_RANGES = {
    "telemetry_navigation_age_ns": ("Warning", 0, to_ns(Parameters().stale_after_s)),
    "telemetry_thrust_scale": ("Watch", 0.8, 1.2),
    "telemetry_conjunctions_probability": ("Critical", 0, Limits().max_collision_probability),
}


def dictionary(spacecraft: Sequence[str] = ()) -> str:
    """Each of `spacecraft` gets housekeeping parameters of its own, for plots and alarms."""
    root = Element("SpaceSystem", name="Orbitkeeper", xmlns=_NAMESPACE)
    root.set("xmlns:xsi", "http://www.w3.org/2001/XMLSchema-instance")
    root.set("xsi:schemaLocation", f"{_NAMESPACE} {_SCHEMA}")
    _add(root, "LongDescription").text = _ABOUT
    _add(root, "Header", version=version("orbitkeeper"), validationStatus="Released")
    downlink = _Downlink(_add(root, "TelemetryMetaData"))
    for layout in telemetry.layouts():
        downlink.add(layout, _prefixes(spacecraft) if layout.name == "telemetry" else {})
    uplink = _add(root, "CommandMetaData")
    types, commands = _add(uplink, "ArgumentTypeSet"), _add(uplink, "MetaCommandSet")
    for command in telecommands.commands().values():
        _add_command(types, commands, command)
    ElementTree.indent(root)
    return ElementTree.tostring(root, "us-ascii", xml_declaration=True).decode()


class _Downlink:
    def __init__(self, parent: Element) -> None:
        self._types = _add(parent, "ParameterTypeSet")
        self._parameters = _add(parent, "ParameterSet")
        self._containers = _add(parent, "ContainerSet")
        root = _add(self._containers, "SequenceContainer", name=_ROOT, abstract="true")
        entries = _add(root, "EntryList")
        for name, (bits, description) in _HEADER.items():
            self._add_unsigned(entries, name, bits, description)

    def add(self, layout: telemetry.Layout, prefixes: dict[str, str]) -> None:
        criteria: list[_Criterion] = [("PKT_APID", "==", layout.apid)]
        criteria.append(("layout", "==", layout.fingerprint))
        if not prefixes:
            self._add_container(layout.name, layout.description, layout.fields, _ROOT, criteria)
            return
        (key, *rest), base = layout.fields, f"any_{layout.name}"
        self._add_container(base, "", [key], _ROOT, criteria).set("abstract", "true")
        others: list[_Criterion] = [(key.name, "!=", name) for name in prefixes]
        self._add_container(layout.name, layout.description, rest, base, others)
        for name, prefix in prefixes.items():
            criteria = [(key.name, "==", name)]
            self._add_container(layout.name, layout.description, rest, base, criteria, prefix)

    def _add_container(
        self,
        name: str,
        description: str,
        fields: Sequence[Field],
        base: str,
        criteria: Sequence[_Criterion],
        prefix: str = "",
    ) -> Element:
        container = _described(self._containers, "SequenceContainer", prefix + name, description)
        entries = _add(container, "EntryList")
        for field in fields:
            self._add_field(entries, field, prefix + field.name)
        restriction = _add(container, "BaseContainer", containerRef=base)
        comparisons = _add(restriction, "RestrictionCriteria/ComparisonList")
        for key, sign, value in criteria:
            _add(comparisons, "Comparison", parameterRef=key, comparisonOperator=sign, value=value)
        return container

    def _add_field(self, entries: Element, field: Field, name: str) -> None:
        if field.kind in _TYPES:
            _add_alarm(_add_type(self._types, "Parameter", name, field), field)
        else:
            self._add_unsigned(entries, f"{name}_bytes", 16, "With the terminator.")
            kind = _add(self._types, "StringParameterType", name=f"{name}_type")
            most_bits = 8 * (4 * telemetry.MOST_CHARACTERS + 1)
            encoding = _add(kind, "StringDataEncoding", encoding="UTF-8")
            size = _add(_add(encoding, "Variable", maxSizeInBits=most_bits), "DynamicValue")
            _add(size, "ParameterInstanceRef", parameterRef=f"{name}_bytes")
            _add(size, "LinearAdjustment", slope=8, intercept=0)
            _add(encoding[0], "TerminationChar").text = "00"
        self._add_entry(entries, name, _description(field))

    def _add_unsigned(self, entries: Element, name: str, bits: int, description: str) -> None:
        kind = _add(self._types, "IntegerParameterType", name=f"{name}_type", signed="false")
        kind.set("sizeInBits", str(max(bits, 32)))
        if name == "utc_ms":  # An epoch may be before 1970.
            kind.set("signed", "true")
            _add(kind, "UnitSet/Unit").text = "ms"
        encoding = "twosComplement" if name == "utc_ms" else "unsigned"
        _add(kind, "IntegerDataEncoding", sizeInBits=bits, encoding=encoding)
        self._add_entry(entries, name, description)

    def _add_entry(self, entries: Element, name: str, description: str) -> None:
        parameter = _described(self._parameters, "Parameter", name, description)
        parameter.set("parameterTypeRef", f"{name}_type")
        _add(entries, "ParameterRefEntry", parameterRef=name)


def _prefixes(spacecraft: Sequence[str]) -> dict[str, str]:
    """By name. XTCE allows few characters in an identifier."""
    owners: dict[str, str] = {}
    for name in spacecraft:
        if not (name and name.isprintable()):
            raise InputError(f"{name!r} is not the name of a spacecraft")
        prefix = re.sub(r"[^A-Za-z0-9_-]", "_", name) + "__"
        if owners.setdefault(prefix, name) != name:
            raise InputError(f"{owners[prefix]} and {name} would both be {prefix}; leave one out")
    return {name: prefix for prefix, name in owners.items()}


def _add_type(parent: Element, use: str, name: str, field: Field) -> Element:
    """Of anything but text, for a `Parameter` or an `Argument`."""
    kind = _add(parent, f"{_TYPES[field.kind]}{use}Type", name=f"{name}_type")
    if field.unit:
        _add(kind, "UnitSet/Unit").text = field.unit
    if field.kind == "number":
        kind.set("sizeInBits", "64")
        _add(kind, "FloatDataEncoding", sizeInBits=64, encoding="IEEE754_1985")
    elif field.kind == "integer":
        kind.attrib.update(sizeInBits="64", signed="true")
        _add(kind, "IntegerDataEncoding", sizeInBits=64, encoding="twosComplement")
    else:
        _add(kind, "IntegerDataEncoding", sizeInBits=8, encoding="unsigned")
    if field.kind == "choice":
        labels = _add(kind, "EnumerationList")
        for label, code in field.codes.items():
            _add(labels, "Enumeration", value=code, label=label)
    return kind


def _add_alarm(kind: Element, field: Field) -> None:
    if levels := _ALARMING_LABELS.get(field.name):
        alarms = _add(kind, "DefaultAlarm/EnumerationAlarmList")
        for label, level in levels.items():
            _add(alarms, "EnumerationAlarm", alarmLevel=level, enumerationLabel=label)
    if field.name in _NORMAL_RANGES:
        level, low, high = _NORMAL_RANGES[field.name]
        path = f"DefaultAlarm/StaticAlarmRanges/{level}Range"
        _add(kind, path, minInclusive=low, maxInclusive=high)


def _add_command(types: Element, commands: Element, command: Command) -> None:
    meta = _described(commands, "MetaCommand", command.name, command.description)
    arguments = _add(meta, "ArgumentList")
    entries = _add(_add(meta, "CommandContainer", name=f"{command.name}_packet"), "EntryList")

    def add_fixed(name: str, value: int, bits: int) -> None:
        digits = value.to_bytes(-(-bits // 8)).hex().upper()
        _add(entries, "FixedValueEntry", name=name, binaryValue=digits, sizeInBits=bits)

    header = int.from_bytes(Header(TELECOMMAND, command.apid, 0, command.size).pack())
    bits_left = 8 * PRIMARY_BYTES
    for name, (bits, _) in list(_HEADER.items())[:7]:
        bits_left -= bits
        add_fixed(name, (header >> bits_left) % 2**bits, bits)
    add_fixed("spare", 0, 8 * telecommands.SPARE_BYTES)
    add_fixed("layout", int.from_bytes(command.fingerprint), 32)
    for field in command.fields:
        name = f"{command.name}_{field.name}"
        _add_argument_type(types, replace(field, name=name))
        argument = _described(arguments, "Argument", field.name, _description(field))
        argument.set("argumentTypeRef", f"{name}_type")
        if (default := _default(field)) is not None:
            argument.set("initialValue", str(default))
        _add(entries, "ArgumentRefEntry", argumentRef=field.name)
    add_fixed("end_mark", int.from_bytes(command.end_mark), 32)
    verifiers = _add(meta, "VerifierSet")
    _add_verifier(_add(verifiers, "CompleteVerifier"), command, ["accepted"])
    _add_verifier(_add(verifiers, "FailedVerifier"), command, ["refused", "unknown"])
    _add(verifiers[1], "ReturnParmRef", parameterRef="verification_reason")


def _add_argument_type(types: Element, field: Field) -> None:
    if field.kind not in _TYPES:
        kind = _add(types, "StringArgumentType", name=f"{field.name}_type")
        size = _add(_add(kind, "StringDataEncoding", encoding="UTF-8"), "SizeInBits")
        _add(size, "Fixed/FixedValue").text = str(8 * telecommands.text_bytes(field))
        _add(size, "TerminationChar").text = "00"
        return
    kind = _add_type(types, "Argument", field.name, field)
    bounds = {name: field.schema[key] for key, name in _BOUNDS.items() if key in field.schema}
    if field.kind == "integer":  # XTCE has only inclusive bounds for these.
        bounds = {name: int(bound) for name, bound in bounds.items() if "Inclusive" in name}
    if bounds and not field.is_optional:  # Nil is outside the range.
        _add(kind, "ValidRangeSet/ValidRange", **bounds)


def _default(field: Field) -> object:
    if field.is_optional:
        return {"number": NIL_NUMBER, "integer": NIL_INTEGER, "choice": NIL_LABEL}.get(
            field.kind, ""
        )
    return field.schema.get("default")


def _add_verifier(verifier: Element, command: Command, verdicts: list[str]) -> None:
    """XTCE 1.2 cannot refer to the command being verified, so that is said in Yamcs's way."""

    def compare(parent: Element, key: str, value: object) -> None:
        condition = _add(parent, "Condition")
        _add(condition, "ParameterInstanceRef", parameterRef=f"verification_{key}")
        _add(condition, "ComparisonOperator").text = "=="
        if str(value).startswith("/yamcs/"):
            _add(condition, "ParameterInstanceRef", parameterRef=value)
        else:
            _add(condition, "Value").text = str(value)

    every = _add(verifier, "BooleanExpression/ANDedConditions")
    for key, values in {
        "verdict": verdicts,
        "command": [command.name],
        "spacecraft": ["/yamcs/cmd/arg/spacecraft"],
        "id": ["/yamcs/cmd/arg/id"],
        "sequence_count": ["0", "/yamcs/cmdHist/ccsds-seqcount"],
    }.items():
        parent = _add(every, "ORedConditions") if len(values) > 1 else every
        for value in values:
            compare(parent, key, value)
    window = {"timeToStopChecking": f"PT{RESULT_S + 10:g}S"}
    _add(verifier, "CheckWindow", timeWindowIsRelativeTo="commandRelease", **window)


def _description(field: Field) -> str:
    return f"{'JSON. ' if field.kind == 'json' else ''}{field.schema.get('description', '')}"


def _described(parent: Element, tag: str, name: str, description: str) -> Element:
    element = _add(parent, tag, name=name)
    if text := description.partition("\n")[0].strip():
        element.set("shortDescription", text)
    return element


def _add(parent: Element, path: str, /, **attributes: object) -> Element:
    """New elements, each inside the one before. The last has the attributes, and is returned."""
    for tag in path.split("/"):
        parent = ElementTree.SubElement(parent, tag)
    parent.attrib.update((key, str(value)) for key, value in attributes.items())
    return parent
