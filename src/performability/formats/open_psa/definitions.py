"""The named things of a model, and how a name finds one."""

from dataclasses import dataclass

from performability._core.checks import brief
from performability.formats.markup import Element
from performability.formats.text import undefined

_LONGEST_NAME = 1000
_NOTES = ("label", "attributes")
_DATA = ("define-basic-event", "define-house-event", "define-parameter")
_IN_TREES = (*_DATA, "define-gate", "define-CCF-group", "define-component")
_AT_TOP = ("define-fault-tree", "model-data", "define-CCF-group")
_IGNORED = {
    "define-event-tree": "event trees",
    "define-initiating-event": "initiating events",
    "define-rule": "rules",
    "define-alignment": "alignments",
    "define-consequence": "consequences",
    "define-consequence-group": "consequences",
    "define-initiating-event-group": "initiating events",
    "define-extern-library": "external libraries",
    "define-extern-function": "external functions",
}

Scope = tuple[str, ...]  # The path of each container around a definition, innermost first.


@dataclass(eq=False, slots=True)
class Definition:
    """`name` is its own if it is public, and else its full path."""

    kind: str
    name: str
    element: Element
    scope: Scope

    def body(self) -> list[Element]:
        """Its children, without labels and attributes."""
        return [child for child in self.element.children if child.tag not in _NOTES]

    def only_child(self, what: str) -> Element:
        """The one formula or expression in it."""
        body = self.body()
        if len(body) != 1:
            raise self.element.error(f"{self} has {len(body)} {what}s, but must have one")
        return body[0]

    def __str__(self) -> str:
        return f"{self.kind.replace('-', ' ')} {self.name!r}"


class Namespace:
    """Events, parameters, groups and containers each have one."""

    def __init__(self) -> None:
        self.all: list[Definition] = []
        self._by_name: dict[str, Definition] = {}  # Public names and all full paths.

    def define(self, kind: str, element: Element, scope: Scope, public: bool) -> Definition:
        name = element.required("name")
        path = scope[0] + name if scope else name
        if len(path) > _LONGEST_NAME:  # A container's name is part of each name inside it.
            raise element.error(
                f"the full name {brief.repr(path)} is longer than {_LONGEST_NAME} characters"
            )
        made = Definition(kind, name if public else path, element, scope)
        for key in (made.name, path):
            earlier = self._by_name.setdefault(key, made)
            if earlier is not made:
                raise element.error(f"{made} is defined again, after {earlier.element.place}")
        self.all.append(made)
        return made

    def get(self, name: str, scope: Scope = ()) -> Definition | None:
        for prefix in scope:
            if found := self._by_name.get(prefix + name):
                return found
        return self._by_name.get(name)

    def find(self, reference: Element, scope: Scope, what: str) -> Definition:
        reference.file.budget.poll()
        name = reference.required("name")
        if found := self.get(name, scope):
            return found
        hidden = [each.name for each in self.all if each.name.endswith(f".{name}")]
        if hidden:
            raise reference.error(f"the {what} {name!r} is private here; write {hidden[0]!r}")
        known = [each.name for each in self.all]
        raise reference.error(str(undefined(f"undefined {what}", name, known)))


class Definitions:
    """Everything that some files define, and what the user must be told about them."""

    def __init__(self) -> None:
        self.events, self.parameters, self.groups = Namespace(), Namespace(), Namespace()
        self.members: dict[Definition, list[Definition]] = {}
        self.warnings: list[str] = []
        self._containers = Namespace()

    def warn(self, element: Element, message: str) -> None:
        self.warnings.append(f"{element.place}: {message}")

    def add_file(self, root: Element) -> None:
        if root.tag != "opsa-mef":
            raise root.error(f"the root element is <{root.tag}>, but must be <opsa-mef>")
        self._add_children(root, _AT_TOP, (), True)

    def _add_children(
        self, parent: Element, allowed: tuple[str, ...], scope: Scope, inherited: bool
    ) -> None:
        for element in parent.file.paced(parent.children):
            tag = element.tag
            if tag not in allowed:
                self._pass_over(element, parent)
                continue
            public = _is_public(element, inherited) or not scope
            if tag == "model-data":
                self._add_children(element, _DATA, (), True)
            elif tag in ("define-fault-tree", "define-component"):
                path = self._containers.define(tag[7:], element, scope, False).name
                self._add_children(element, _IN_TREES, (f"{path}.", *scope), public)
            elif tag == "define-parameter":
                self.parameters.define("parameter", element, scope, public)
            elif tag == "define-CCF-group":
                self._add_group(element, scope, public)
            else:
                self.events.define(tag[7:], element, scope, public)

    def _add_group(self, element: Element, scope: Scope, public: bool) -> None:
        group = self.groups.define("common-cause-group", element, scope, public)
        self.members[group] = []
        for member in (each for members in element.all("members") for each in members.children):
            if member.tag != "basic-event":
                raise member.error(f"a member of {group} is <{member.tag}>, not <basic-event>")
            self.members[group].append(self.events.define("member", member, scope, public))

    def _pass_over(self, element: Element, parent: Element) -> None:
        tag, name = element.tag, element.attributes.get("name")
        shown = f"<{tag}>" if name is None else f"<{tag}> {name!r}"
        if tag in _IGNORED:
            self.warn(element, f"{shown} is ignored: {_IGNORED[tag]} are not supported")
        elif tag == "define-substitution":
            raise element.error(
                f"{shown} would change the result, but substitutions are not supported"
            )
        elif tag not in _NOTES:
            raise element.error(f"{shown} is not supported inside <{parent.tag}>")


def _is_public(element: Element, inherited: bool) -> bool:
    role = element.attributes.get("role")
    if role is None:
        return inherited
    if role.strip() not in ("public", "private"):
        raise element.error(f"role is {role!r}, but must be 'public' or 'private'")
    return role.strip() == "public"


def read_boolean(element: Element) -> bool:
    """The value of a `<constant>` or a `<bool>`."""
    text = element.required("value")
    if text.lower() not in ("true", "false", "1", "0"):
        raise element.error(f"the value of <{element.tag}> is {text!r}, but must be true or false")
    return text.lower() in ("true", "1")


def check_count(element: Element, least: int, most: float) -> None:
    """Raise `ModelError` unless an element has a legal number of arguments."""
    n = len(element.children)
    if not least <= n <= most:
        needed = least if least == most else f"at least {least}" if n < least else f"at most {most}"
        raise element.error(f"<{element.tag}> has {n} argument{'s' * (n != 1)}, but needs {needed}")
