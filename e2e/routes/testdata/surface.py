"""Prints, as JSON, all that the installed MLflow can be asked: routes, fields and GraphQL."""

import ast
import functools
import importlib
import importlib.util
import inspect
import json
import pkgutil
import re
import sys
import textwrap
import typing

import mlflow.protos
import pydantic
from google.protobuf.descriptor import FieldDescriptor
from graphene.utils.str_converters import to_snake_case
from graphql import GraphQLList, GraphQLNonNull, GraphQLObjectType, get_named_type
from mlflow.protos import databricks_pb2
from mlflow.server import app
from mlflow.server.graphql.graphql_schema_extensions import schema

# How hand-written handlers get at what was sent.
RAW_REQUEST = re.compile(
    r"(await )?(\w*request\.(args|json|get_json|form|headers|query_params)\b"
    r"|_get_\w*request_(json|body)\()"
)


def proto_fields(message, prefix="", above=()):
    for field in message.fields:
        inner = field.message_type
        repeated = field.is_repeated if hasattr(field, "is_repeated") else field.label == 3
        if inner and (inner.GetOptions().map_entry or inner.full_name.startswith("google.")):
            yield prefix + field.name
            continue
        name = prefix + field.name + ("[]" if repeated else "")
        if inner is None and field.type != FieldDescriptor.TYPE_BOOL:
            yield name
        elif inner is not None and inner not in above:
            yield from proto_fields(inner, name + ".", (*above, inner))


def model_fields(annotation, name=""):
    origin, arguments = typing.get_origin(annotation), typing.get_args(annotation)
    if origin is list:
        yield from model_fields(arguments[0], name + "[]")
    elif origin not in (None, dict, typing.Literal):
        for argument in arguments:
            yield from model_fields(argument, name)
    elif origin is None and is_model(annotation):
        for key, field in annotation.model_fields.items():
            yield from model_fields(field.annotation, f"{name}.{field.alias or key}".lstrip("."))
    elif annotation not in (bool, type(None)):
        yield name


def is_model(value):
    return inspect.isclass(value) and issubclass(value, pydantic.BaseModel)


@functools.cache
def source_of(function):
    return ast.parse(textwrap.dedent(inspect.getsource(function))).body[0]


def handler_fields(handler, seen):
    """Yields what a handler reads, itself or through the server's functions that it calls."""
    handler = inspect.unwrap(handler)
    if handler in seen or not handler.__module__.startswith("mlflow.server"):
        return
    seen.add(handler)
    nodes = [node for line in source_of(handler).body for node in ast.walk(line)]
    raw = {"body"} | {
        ast.unparse(node.targets[0])
        for node in nodes
        if isinstance(node, ast.Assign) and RAW_REQUEST.match(ast.unparse(node.value))
    }

    def read(holder, key):
        text = ast.unparse(holder)
        named = isinstance(key, ast.Constant) and isinstance(key.value, str)
        if named and (text in raw or RAW_REQUEST.match(text)):
            yield ("header:" if text.endswith("headers") else "") + key.value

    for node in nodes:
        if isinstance(node, ast.Subscript):
            yield from read(node.value, node.slice)
        if not isinstance(node, ast.Call):
            continue
        if isinstance(node.func, ast.Attribute):
            if node.func.attr in ("get", "getlist", "pop") and node.args:
                yield from read(node.func.value, node.args[0])
            if node.func.attr.startswith("model_validate"):
                model = handler.__globals__.get(ast.unparse(node.func.value))
                if is_model(model):
                    yield from model_fields(model)
            continue
        called = handler.__globals__.get(ast.unparse(node.func))
        if ast.unparse(node.func) == "_get_request_message":
            if isinstance(node.args[0], ast.Call):
                message = handler.__globals__[ast.unparse(node.args[0].func)]
                yield from proto_fields(message.DESCRIPTOR)
        elif inspect.isfunction(called):
            yield from handler_fields(called, seen)


def declared_messages():
    """Returns the request message of each route that a .proto file declares."""
    messages = {}
    for module in pkgutil.iter_modules(mlflow.protos.__path__):
        if not re.fullmatch(r"(service|model_registry|mlflow_artifacts|webhooks)_pb2", module.name):
            continue
        file = importlib.import_module(f"mlflow.protos.{module.name}").DESCRIPTOR
        for service in file.services_by_name.values():
            for method in service.methods:
                for endpoint in method.GetOptions().Extensions[databricks_pb2.rpc].endpoints:
                    path = f"{endpoint.since.major}.0{in_table_syntax(endpoint.path)}"
                    messages[endpoint.method, path] = method.input_type
    return messages


def in_table_syntax(path):
    path = re.sub(r"<path:(\w+)>|\{(\w+):path\}", r"{\1\2...}", path)
    return re.sub(r"<(\w+)>", r"{\1}", path)


def flask_routes():
    messages = declared_messages()
    for rule in app.url_map.iter_rules():
        path = in_table_syntax(rule.rule)
        for method in rule.methods - {"HEAD", "OPTIONS"}:
            fields = list(handler_fields(app.view_functions[rule.endpoint], set()))
            if message := messages.get((method, re.sub(r"^/(ajax-)?api/", "", path))):
                fields += proto_fields(message)
            yield method, path, fields


def fastapi_routes():
    if importlib.util.find_spec("mlflow.server.fastapi_app") is None:
        return
    for entry in importlib.import_module("mlflow.server.fastapi_app").app.routes:
        for route in getattr(entry, "effective_route_contexts", lambda entry=entry: [entry])():
            for method in (getattr(route, "methods", None) or set()) - {"HEAD", "OPTIONS"}:
                yield method, in_table_syntax(route.path), list(fastapi_fields(route))


def fastapi_fields(route):
    yield from handler_fields(route.endpoint, set())
    dependants = [route.dependant] if getattr(route, "dependant", None) else []
    for dependant in dependants:
        dependants += dependant.dependencies
        for param in dependant.header_params:
            yield "header:" + param.alias.replace("_", "-")
        for param in dependant.query_params:
            yield from model_fields(param.field_info.annotation, param.alias)
        for param in dependant.body_params:
            yield from model_fields(param.field_info.annotation)


def input_fields(kind, name):
    if isinstance(kind, GraphQLNonNull):
        yield from input_fields(kind.of_type, name)
    elif isinstance(kind, GraphQLList):
        yield from input_fields(kind.of_type, name + "[]")
    elif hasattr(kind, "fields"):
        for key, field in kind.fields.items():
            yield from input_fields(field.type, f"{name}.{to_snake_case(key)}".lstrip("."))
    else:
        yield name


def graphql():
    """Returns the root fields with their inputs, and the others that run code of their own."""
    built = schema.graphql_schema
    roots, resolvers = {}, []
    for kind in built.type_map.values():
        if not isinstance(kind, GraphQLObjectType) or kind.name.startswith("__"):
            continue
        for name, field in kind.fields.items():
            if kind in (built.query_type, built.mutation_type, built.subscription_type):
                for key, argument in field.args.items():
                    inputs = input_fields(argument.type, "" if key == "input" else key)
                    roots.setdefault(name, []).extend(inputs)
                roots.setdefault(name, [])
            elif field.args or hasattr(kind.graphene_type, "resolve_" + to_snake_case(name)):
                resolvers.append(f"{kind.name}.{name}: {get_named_type(field.type).name}")
    return {"roots": roots, "resolvers": resolvers}


routes = [
    {"method": method, "path": path, "fields": sorted(set(fields)), "inOrder": in_order}
    for in_order, found in [(True, fastapi_routes()), (False, flask_routes())]
    for method, path, fields in found
]
json.dump({"routes": routes, **graphql()}, sys.stdout)
