"""Checks a JSON reply against the OpenAPI description."""

from jsonschema import Draft202012Validator


def assert_described(body, description, name):
    """It matches the description, and has no key that the description lacks."""
    schemas = description["components"]["schemas"]

    def closed(schema):
        if "properties" not in schema:
            return schema
        bases = [schemas[base["$ref"].rpartition("/")[2]] for base in schema.get("allOf", ())]
        properties = {key: value for part in (*bases, schema) for key, value in part["properties"].items()}
        return {
            "type": "object",
            "properties": properties,
            "required": list(properties),
            "additionalProperties": False,
        }

    components = {"schemas": {key: closed(schema) for key, schema in schemas.items()}}
    Draft202012Validator({"$ref": f"#/components/schemas/{name}", "components": components}).validate(body)
