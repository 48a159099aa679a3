"""Describes how a provider writes, reads and removes a bucket setting, and checks that its next plan would be empty."""

from dataclasses import dataclass

from wire import Bucket, Library

# A provider's Go code cannot tell these values from an absent element.
ZERO_VALUES = ("", "0", "false", "None", {})


def pem(label):
    """Returns text in the form of a certificate or key. localcos does not keep either, so the content is made up."""
    return f"-----BEGIN {label}-----\nbWFkZSB1cA==\n-----END {label}-----\n"


def as_provider_sees(element, ignored=()):
    """Drops attributes, zero values and the `ignored` elements. Only elements of the same name keep their order."""
    if not isinstance(element, dict):
        return "" if element is None else str(element).lower() if isinstance(element, bool) else str(element)
    seen = {}
    for name, value in element.items():
        items = [as_provider_sees(item, ignored) for item in (value if isinstance(value, list) else [value])]
        if not name.startswith("@") and name not in ignored and any(item not in ZERO_VALUES for item in items):
            seen[name] = items
    return seen


@dataclass(frozen=True)
class Setting:
    query: str
    # The document's root element, or an empty string if the values are text, as a policy is.
    root: str
    # The values of successive applies.
    values: list
    writer: Library
    # The library that reads the setting, if it is not the writer.
    reader: Library | None = None
    # What the provider needs from a bucket without the setting: 404 with any code, 404 with this code, or 200 with this
    # content. None means that the provider does not depend on the response.
    unset: int | str | dict | None = None
    # The provider removes the setting with a DELETE from this library, with a PUT of this content, or not at all.
    removal: Library | dict | None = None
    # Elements that the server may add, because the provider ignores them or treats them as computed.
    computed: tuple[str, ...] = ()

    def write(self, bucket: Bucket, value):
        bucket.call(self.writer, f"PUT /?{self.query}", {self.root: value} if self.root else value)

    def remove(self, bucket: Bucket):
        if isinstance(self.removal, dict):
            self.write(bucket, self.removal)
        else:
            bucket.call(self.removal, f"DELETE /?{self.query}")

    def expect(self, bucket: Bucket, value):
        """Reads the setting, which must have this value. None means that it must be unset."""
        response = bucket.send(self.reader or self.writer, f"GET /?{self.query}")
        context = f"GET /?{self.query}: {response}"
        if value is None and not isinstance(self.unset, dict):
            assert self.unset is None or response.status == 404, context
            assert not isinstance(self.unset, str) or response.code == self.unset, context
            return
        assert response.status == 200, context
        if not self.root:
            assert response.text == value, context
            return
        assert list(response.document) == [self.root], context
        expected = as_provider_sees(self.unset if value is None else value, self.computed)
        actual = as_provider_sees(response.document[self.root] or {}, self.computed)
        assert actual == expected, f"GET /?{self.query} gives\n{actual}\nbut the provider expects\n{expected}"

    def replay(self, bucket: Bucket):
        """Applies, reads and destroys a resource that manages only this setting."""
        self.expect(bucket, None)
        for value in self.values:
            self.write(bucket, value)
            self.expect(bucket, value)
        if self.removal is not None:
            self.remove(bucket)
            self.expect(bucket, None)


class Configuration:
    """Holds the settings of one bucket resource, and the values that Terraform's state has for them."""

    def __init__(self, bucket: Bucket, settings: list[Setting], read_order: list[str]):
        self.bucket = bucket
        self.settings = {setting.query: setting for setting in settings}
        self.read_order = read_order
        self.state = {}

    def apply(self, step: int):
        """Writes each setting that has a value for this step, in the order of `settings`."""
        for query, setting in self.settings.items():
            if step < len(setting.values):
                setting.write(self.bucket, setting.values[step])
                self.state[query] = setting.values[step]

    def remove_all(self):
        for query, setting in self.settings.items():
            if setting.removal is not None:
                setting.remove(self.bucket)
                del self.state[query]

    def expect_empty_plan(self):
        for query in self.read_order:
            self.settings[query].expect(self.bucket, self.state.get(query))
